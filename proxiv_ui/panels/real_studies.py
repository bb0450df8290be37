"""The real studies: opening one, getting its file, and its published figures beside ours."""

from collections.abc import Callable

import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.examples.download import PublicFile
from proxiv_core.examples.studies import STUDIES, RealStudy
from proxiv_ui import examples, show
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.panels.sources import source_of
from proxiv_ui.state import session

_WANTED = "study_wanted"


def pick() -> None:
    """A button for each study. One whose file is not at hand first offers the ways to get it."""

    def choose(study: RealStudy | None) -> None:
        st.session_state[_WANTED] = study if study and not examples.open_study(study) else None

    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Or open a real study:", width="content")
        for study in STUDIES:
            st.button(study.title, on_click=choose, args=(study,), icon=":material/menu_book:")
    if wanted := st.session_state.get(_WANTED):
        with st.container(border=True):
            st.write(f"**{wanted.title}.** {show.text(wanted.story)}")
            get_file(wanted, then=lambda: choose(wanted))
            st.button("Not now", on_click=choose, args=(None,), type="tertiary")


def get_file(study: RealStudy, then: Callable[[], None] | None = None) -> None:
    """The credit and the authors' terms, above a download and an upload. `then` is called once the file is here."""
    file = _file_of(study)
    st.write(show.text(f"{study.citation} {study.terms}"))
    is_asked = st.button(f"Download from {file.host}", icon=":material/download:")
    st.caption(show.text(where_from(study)))
    download(study, is_asked, then)
    upload(study, then)


def where_from(study: RealStudy) -> str:
    """What a download would ask, and under which terms. It is shown before any download."""
    copies = _file_of(study).copies
    places = ", or else from ".join(copy.host + (f" ({copy.about})" if copy.about else "") for copy in copies)
    untested = "the web addresses are untested" if len(copies) > 1 else "the web address is untested"
    return f"The download is from {places}. It may fail, as {untested}."


def download(study: RealStudy, is_asked: bool, then: Callable[[], None] | None = None) -> None:
    """If asked, fetch the study's file and draw the page again. The reason for a failure stays until the next try."""
    file = _file_of(study)
    failure = f"{file.name}_download_failure"
    if is_asked:
        try:
            with st.spinner("Downloading"):
                path = file.fetch()
                examples.keep_study_data(study, Source(path.name, path.read_bytes()))
        except InputError as error:
            st.session_state[failure] = error.worded_for("app")
        else:
            st.session_state.pop(failure, None)
            if then:
                then()
            st.rerun()
    if failure in st.session_state:
        show.problem(st.session_state[failure])


def upload(study: RealStudy, then: Callable[[], None] | None = None) -> None:
    file = _file_of(study)
    key = f"{file.name}_upload"

    def receive() -> None:
        st.session_state.pop(f"{key}_refusal", None)
        if not (uploaded := st.session_state[key]):
            return
        try:
            examples.keep_study_data(study, source_of(uploaded))
        except InputError as error:
            st.session_state[f"{key}_refusal"] = f"Could not use {uploaded.name}. {error.worded_for('app')}"
            return
        if then:
            then()

    st.file_uploader("Or upload it (CSV or Stata)", key=key, on_change=receive)
    if st.session_state[key] and (refusal := st.session_state.get(f"{key}_refusal")):
        show.problem(refusal)
    st.caption(f"The file is at {file.page}. Saved as `data/{file.file_name}`, it is found at the next visit.")


def provenance(study: RealStudy, source: Source) -> str:
    if (file := study.file) is None:
        return ""
    if note := file.checksum_note(source.data):
        return f"From {source.name}, whose values ProxIV cannot confirm to be the study's. {note}"
    release = "the current release"
    if source.sha256 in file.older_releases:
        release = f"an older release, whose terms were {file.older_terms}"
    return f"The study's data, from {source.name}. Its checksum is that of {release}."


def about(dataset: Dataset) -> None:
    """The story and the published figures, if these data are one of the studies."""
    if (study := dataset.source.study) is None:
        return
    with st.container(border=True):
        st.write(f"**{study.title}.** {show.text(study.story)}")
        st.write(show.text(study.to_try))
        with show.problems():
            show.table(study.beside_published(dataset.loaded.table))
        st.caption("Ours is the authors' regression on the whole file, whatever roles and filters you choose.")
        st.caption(show.text(f"{study.citation} {study.terms} {provenance(study, dataset.source)}"))
        source = dataset.source
        help_text = "A saved analysis and an exported script hold no data, so they need this file beside them."
        st.download_button(
            "Save the data file", source.data, source.name, help=help_text, type="tertiary", key=session().key("study")
        )


def _file_of(study: RealStudy) -> PublicFile:
    assert study.file is not None
    return study.file
