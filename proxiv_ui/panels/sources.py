"""Getting data in: an upload, an example or a saved analysis."""

from typing import Any

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from proxiv_core.errors import InputError, Remedy
from proxiv_core.saved import SavedRuns, is_simulated_name
from proxiv_core.tables import ReadOptions, load
from proxiv_ui import show
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.examples import EXAMPLES, earlier_example
from proxiv_ui.state import session

# The reading options that only the user ever sets.
NEVER_DETECTED = ("missing", "value_labels", "column_missing", "column_types")


def source_of(file: UploadedFile) -> Source:
    return Source(file.name, file.getvalue(), is_simulated_name(file.name))


def overruled(source: Source) -> dict[str, Any]:
    """Return the reading options that the user has set for this file. Changes to the result are kept."""
    return st.session_state.setdefault(f"overruled_{source.sha256}", {})


def try_reading(source: Source, options: ReadOptions | None = None) -> None:
    """Read a file into the session. On failure the current data stay, and the file is kept for another try."""
    current = session()
    before = current.dataset
    try:
        if before and before.source is source:
            current.use(Dataset.of(source, load(source.data, source.name, options), before.steps))
        elif before and before.source.sha256 == source.sha256:
            current.receive(source, before.loaded)  # as the user had it read
        else:
            loaded = load(source.data, source.name, options)
            losses = _lost_options(before, loaded.options) if before else []
            current.receive(source, loaded, losses)
    except InputError as error:
        current.unread = source, error.with_traceback(None)


def what_carried_over() -> None:
    current = session()
    show.cautions(current.losses)
    if current.carried:
        st.info(show.text(current.carried), icon=":material/info:")


def upload() -> None:
    def receive() -> None:
        if file := st.session_state["upload"]:
            try_reading(source_of(file))

    st.file_uploader("CSV or other text, Excel, Stata, SPSS, SAS, Parquet or R", key="upload", on_change=receive)
    st.caption("The file stays on this computer, in memory. A reload keeps it, and the Runs page clears it.")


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
        saved = SavedRuns.from_json(analysis.getvalue())
        current.reopen(saved, source_of(data) if data else _data_at_hand(saved))
        show.cautions(current.last.analysis.changes if current.last else ())
        if len(saved.runs) > 1:
            st.success(f"Reopened {len(saved.runs)} runs, with their reading options, steps, roles and settings.")
            show.link("runs", "Go to the runs")
        else:
            st.success("Reopened, with its reading options, steps, roles and settings.")
            show.link("results", "Go to the results")


def _data_at_hand(saved: SavedRuns) -> Source:
    """Find the data for an analysis that came without them: an earlier release's example, or else what is loaded."""
    if example := earlier_example(saved.run()):
        return example
    if dataset := session().dataset:
        return dataset.source
    remedy = Remedy(f"Upload '{saved.run().file_name}' beside it.")
    raise InputError("The analysis holds no data.", code="no_data", remedy=remedy)


def _lost_options(before: Dataset, now: ReadOptions) -> list[str]:
    """Say which of her options a new file did not get. It is read afresh, since the last one's could misread it."""
    chosen = {*NEVER_DETECTED, *overruled(before.source)}
    lost = []
    for name, value in vars(before.loaded.options).items():
        if name in chosen and value not in (None, getattr(now, name)):
            spelt = " | ".join(value) if isinstance(value, tuple) else repr(value)
            lost.append(f"{name.replace('_', ' ')} = {spelt}")
    if not lost:
        return []
    return [f"Dropped your reading options: {'; '.join(lost)}. If they still apply, set them under “How it was read”."]
