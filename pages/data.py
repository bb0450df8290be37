import streamlit as st

from proxiv_ui import show, workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import reading, real_studies, sources, steps
from proxiv_ui.state import session

enter_page()
with st.container(key="title_row"):
    st.title("Data", anchor=False)

upload, example, saved = st.tabs(["Upload a file", "Simulated examples", "Reopen an analysis"])
with upload:
    sources.upload()
with example:
    sources.pick_example()
with saved:
    sources.reopen()
real_studies.pick()

dataset = session().dataset
if unread := session().unread:
    source, error = unread
    kept = " The data below, and your roles, are unchanged." if dataset else ""
    show.problem(f"Could not read {source.name}. {error.worded_for('app')}{kept}")
    if not dataset or dataset.source is not source:
        with st.expander("How it was read", expanded=True):
            reading.options_form(source, None)

workflow.back_button()
if dataset:
    rows, columns = dataset.table.shape
    st.subheader(show.text(dataset.source.name), anchor=False)
    with st.container(horizontal=True, vertical_alignment="center"):
        kind_of_rows = "simulated rows" if dataset.source.simulated else "rows"
        st.write(f"{rows:,} {kind_of_rows} and {columns:,} columns.")
        step = "see the roles, which are filled in" if dataset.source.study else "choose the roles"
        if st.button(f"Next: {step}", type="primary", icon=":material/arrow_forward:"):
            st.switch_page("pages/roles.py")
    real_studies.about(dataset)
    sources.what_carried_over()
    reading.findings(dataset.loaded)
    steps.list_steps(dataset)

    tab_names = ["Preview", "Columns", "How it was read", "Filter rows", "Make a 0/1 column"]
    preview_tab, columns_tab, reading_tab, filter_tab, indicator_tab = st.tabs(tab_names)
    days = {name: st.column_config.DateColumn(format="YYYY-MM-DD") for name in dataset.day_columns}
    preview_tab.dataframe(dataset.table.head(200), height=320, column_config=days)
    missing = st.column_config.ProgressColumn("share missing", format="percent", min_value=0, max_value=1)
    columns_tab.dataframe(dataset.columns, column_config={"share_missing": missing}, hide_index=True)
    with reading_tab:
        reading.options_form(dataset.source, dataset.loaded)
    with filter_tab:
        steps.add_filter(dataset)
    with indicator_tab:
        steps.add_indicator(dataset)
