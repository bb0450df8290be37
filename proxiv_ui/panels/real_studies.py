"""The parts of a page that open a real study, get its file, and show its published figures beside ours."""

from collections.abc import Callable

import streamlit as st

from proxiv_core.errors import InputError
from proxiv_core.examples.download import PublicFile
from proxiv_core.examples.studies import STUDIES, RealStudy
from proxiv_ui import examples, show
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.panels.sources import source_of
from proxiv_ui.state import session

_AWAITED = "study_wanted"  # the study that was asked for, while its file is not yet here


def pick() -> None:
    """Show a button for each study. One whose file is not at hand first offers the ways to get it."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("Or open a real study:", width="content")
        for study in STUDIES:
            st.button(study.title, on_click=_open_or_await, args=(study,), icon=":material/menu_book:")
    if wanted := st.session_state.get(_AWAITED):
        with st.container(border=True):
            st.write(f"**{wanted.title}.** {show.text(wanted.story)}")
            _offer_file(wanted, then=lambda: _open_or_await(wanted))
            st.button("Not now", on_click=_stop_awaiting, type="tertiary")


def _open_or_await(study: RealStudy) -> None:
    is_open = examples.open_study(study)
    st.session_state[_AWAITED] = None if is_open else study


def _stop_awaiting() -> None:
    st.session_state[_AWAITED] = None


def _offer_file(study: RealStudy, then: Callable[[], None]) -> None:
    """Show the credit and the terms, above a download and an upload. `then` is called once the file is here."""
    file = _file_of(study)
    st.write(show.text(f"{study.citation} {study.terms}"))
    is_asked = st.button(f"Download from {file.host}", icon=":material/download:")
    st.caption(show.text(where_from(study)))
    download(study, is_asked, then)
    upload(study, then)


def where_from(study: RealStudy) -> str:
    """Say where a download would come from, and under which terms. Pages show this before any download."""
    copies = _file_of(study).copies
    hosts = [f"{copy.host} ({copy.about})" if copy.about else copy.host for copy in copies]
    places = ", or else from ".join(hosts)
    untested = "the web addresses are untested" if len(copies) > 1 else "the web address is untested"
    return f"The download is from {places}. It may fail, as {untested}."


def download(study: RealStudy, is_asked: bool, then: Callable[[], None] | None = None) -> None:
    """If asked, fetch the study's file and draw the page again. The reason for a failure stays until the next try."""
    file = _file_of(study)
    failure_key = f"{file.name}_download_failure"
    if is_asked:
        try:
            with st.spinner("Downloading"):
                path = file.fetch()
                examples.keep_study_data(study, Source(path.name, path.read_bytes()))
        except InputError as error:
            st.session_state[failure_key] = error.worded_for("app")
        else:
            st.session_state.pop(failure_key, None)
            if then:
                then()
            st.rerun()
    if failure_key in st.session_state:
        show.problem(st.session_state[failure_key])


def upload(study: RealStudy, then: Callable[[], None] | None = None) -> None:
    """Show a box for the study's file, and why a file was refused. `then` is called once one is accepted."""
    file = _file_of(study)
    key = f"{file.name}_upload"
    refusal_key = f"{key}_refusal"

    def receive() -> None:
        st.session_state.pop(refusal_key, None)
        uploaded = st.session_state[key]
        if not uploaded:
            return
        try:
            examples.keep_study_data(study, source_of(uploaded))
        except InputError as error:
            st.session_state[refusal_key] = f"Could not use {uploaded.name}. {error.worded_for('app')}"
            return
        if then:
            then()

    st.file_uploader("Or upload it (CSV or Stata)", key=key, on_change=receive)
    if st.session_state[key] and refusal_key in st.session_state:
        show.problem(st.session_state[refusal_key])
    st.caption(f"The file is at {file.page}. Saved as `data/{file.file_name}`, it is found at the next visit.")


def provenance(study: RealStudy, source: Source) -> str:
    """Say which release of the study's data this file is, as far as its checksum tells."""
    file = study.file
    if file is None:
        return ""
    if note := file.checksum_note(source.data):
        return f"From {source.name}, whose values ProxIV cannot confirm to be the study's. {note}"
    release = "the current release"
    if source.sha256 in file.older_releases:
        release = f"an older release, whose terms were {file.older_terms}"
    return f"The study's data, from {source.name}. Its checksum is that of {release}."


def about(dataset: Dataset) -> None:
    """Show the story and the published figures, if these data are one of the studies."""
    source = dataset.source
    study = source.study
    if study is None:
        return
    with st.container(border=True):
        st.write(f"**{study.title}.** {show.text(study.story)}")
        st.write(show.text(study.to_try))
        with show.problems():
            show.table(study.beside_published(dataset.loaded.table))
        st.caption("Ours is the authors' regression on the whole file, whatever roles and filters you choose.")
        st.caption(show.text(f"{study.citation} {study.terms} {provenance(study, source)}"))
        help_text = "A saved analysis and an exported script hold no data, so they need this file beside them."
        st.download_button(
            "Save the data file", source.data, source.name, help=help_text, type="tertiary", key=session().key("study")
        )


def _file_of(study: RealStudy) -> PublicFile:
    assert study.file is not None
    return study.file
