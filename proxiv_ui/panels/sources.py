"""Getting data in: an upload, an example or a saved analysis."""

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from proxiv_core.errors import InputError
from proxiv_core.saved import SavedAnalysis, is_simulated_name
from proxiv_core.tables import ReadOptions
from proxiv_ui import show
from proxiv_ui.examples import EXAMPLES
from proxiv_ui.state import Dataset, Source, session


def source_of(file: UploadedFile) -> Source:
    return Source(file.name, file.getvalue(), is_simulated_name(file.name))


def try_reading(source: Source, options: ReadOptions | None = None) -> None:
    """On failure the current data stay, and the file is kept so that other options can be tried."""
    current = session()
    try:
        dataset = Dataset.read(source, options)
        if current.dataset and current.dataset.source is source:
            dataset = Dataset.of(source, dataset.loaded, current.dataset.steps)
    except InputError as error:
        current.unread = source, str(error)
        return
    if current.dataset and current.dataset.source.simulated and not source.simulated:
        current.roles = {}  # an example's design, such as its propensity, says nothing about a real study
    current.use(dataset)


def upload() -> None:
    def receive() -> None:
        if file := st.session_state["upload"]:
            try_reading(source_of(file))

    st.file_uploader("CSV or other text, Excel, Stata, SPSS, SAS, Parquet or R", key="upload", on_change=receive)
    st.caption("The file stays on this computer.")


def pick_example() -> None:
    for column, (title, (description, use)) in zip(st.columns(len(EXAMPLES)), EXAMPLES.items(), strict=True):
        with column:
            st.button(title, on_click=use, icon=":material/science:")
            st.caption(description)


def reopen() -> None:
    current = session()
    left, right = st.columns(2)
    analysis = left.file_uploader("The saved analysis (JSON)", key="saved_analysis")
    data = right.file_uploader("Its data file, unless that is already loaded", key="saved_data")
    if not st.button("Reopen", disabled=analysis is None) or analysis is None:
        return
    with show.problems():
        saved = SavedAnalysis.from_json(analysis.getvalue())
        source = source_of(data) if data else current.dataset.source if current.dataset else None
        if source is None:
            raise InputError(f"The analysis holds no data. Upload '{saved.file_name}' beside it.")
        current.reopen(saved, source)
        st.success("Reopened, with its reading options, steps, roles and settings.")
        show.link("results", "Go to the results")
