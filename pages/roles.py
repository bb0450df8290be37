import streamlit as st

from proxiv_core.reporting.diagram import roles_diagram
from proxiv_core.study import check_folds, summary
from proxiv_ui import show, workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import roles
from proxiv_ui.state import session

enter_page()
st.title("Roles", anchor=False)
workflow.back_button()

if workflow.has_data() and (dataset := session().dataset):
    st.caption(
        "Each box offers only the columns that fit. If your treatment or instrument is not there, it does not "
        "have exactly two levels: make a 0/1 column on the Data page."
    )
    for column, role in zip(st.columns(3), ("instrument", "treatment", "outcome"), strict=True):
        with column:
            roles.choose(dataset, role)
            roles.choose_level(dataset, role)
    roles.forget_unused_levels()

    choices, picture = st.columns(2, gap="large")
    with choices:
        for role in ("treatment_proxies", "outcome_proxies", "covariates"):
            roles.choose(dataset, role)
        roles.choose_design(dataset)
        with st.expander("Clusters, weights and category codes"):
            roles.choose(dataset, "cluster")
            roles.choose(dataset, "weights")
            roles.choose_categorical(dataset)

    with picture, show.problems():
        show.figure(roles_diagram(session().roles))
        if session().has_roles:
            study = session().workspace().study
            check_folds(study, session().settings.folds)
            with st.container(horizontal=True, vertical_alignment="center"):
                workflow.run_button()
                show.link("tuning", "Or tune it first")
            show.cautions(study.warnings)
            facts, uptake, balance = st.tabs(["Summary", "Instrument × treatment", "Balance"])
            facts.table({show.text(name): show.text(value) for name, value in summary.facts(study).items()})
            uptake.dataframe(summary.uptake_table(study))
            balance.dataframe(summary.balance_table(study).round(3))
            balance.caption(
                "Means in each arm. Under randomisation, differences above 0.1 SD are rare in a large study."
            )
        else:
            st.info("Choose an instrument, a treatment, an outcome, and a proxy on each side.")
