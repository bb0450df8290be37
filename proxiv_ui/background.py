"""Starting jobs from a page, and showing how they are doing. `jobs.py` has the job itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from proxiv_ui import downloads, show
from proxiv_ui.jobs import Job
from proxiv_ui.state import session

DrawPartial = Callable[[Any], None]

_FOLLOWED = "followed_jobs"
_PATIENCE_SECONDS = 1.0  # work that ends sooner is drawn at once, with no progress bar
# How often progress is redrawn. A bar alone is cheap, and the page learns from it that the job has ended.
_BAR_SECONDS = 0.2
_SIDEBAR_SECONDS = 1.0
_FIGURE_SECONDS = 2.0


def start(page: str, key: object, work: Callable[[Job], Any]) -> Job:
    """Start a job for this page. A page has one job at a time, so this cancels the one before."""
    jobs = session().jobs
    if page in jobs:
        jobs[page].cancel()
    jobs[page] = Job(key, work, page)
    return jobs[page]


def follow(job: Job, label: str, draw_partial: DrawPartial | None = None) -> bool:
    """Show progress and a Cancel button while the job runs; and afterwards, why it has no result if it has none.

    Returns whether progress is shown. Go by that, since the job may end meanwhile, and would then be drawn twice.
    `draw_partial` is given the job's results so far.
    """
    if job.running:
        st.session_state.get(_FOLLOWED, set()).add(job.page)
        seconds = _FIGURE_SECONDS if draw_partial else _BAR_SECONDS
        _poll(job, label, seconds, draw_partial)
        return True
    if job.error:
        show.problem(job.error)
    elif job.cancelled:
        st.info("Cancelled.", icon=":material/cancel:")
    return False


def live(page: str, key: object, work: Callable[[Job], Any], label: str) -> Any:
    """Return the work's result for this key, or None until there is one. The work starts whenever the key changes."""
    job = session().jobs.get(page)
    if job is None or job.key != key:
        job = start(page, key, work)
        job.wait(_PATIENCE_SECONDS)
    follow(job, label)
    if job.cancelled and st.button("Start again"):
        start(page, key, work)
        st.rerun()
    return job.result


@contextmanager
def others_in_the_sidebar() -> Iterator[None]:
    """Round a page, show in the sidebar each running job that the page did not follow, so that it can be cancelled."""
    followed: set[str] = set()
    st.session_state[_FOLLOWED] = followed
    yield
    for job in list(session().jobs.values()):
        if job.running and job.page not in followed:
            with st.sidebar:
                _poll(job, job.page, _SIDEBAR_SECONDS)


def _poll(job: Job, label: str, seconds: float, draw_partial: DrawPartial | None = None) -> None:
    downloads.space_out_sweeps()
    st.fragment(_progress, run_every=seconds)(job, label, draw_partial, job.news)


def _progress(job: Job, label: str, draw_partial: DrawPartial | None, news_shown: int) -> None:
    if not job.running or job.news != news_shown:
        st.rerun()
    st.progress(min(job.fraction, 1.0), text=f"{label}: {job.step}")
    if st.button("Cancel", key=f"cancel_{job.page}", icon=":material/cancel:"):
        job.cancel()
        st.rerun()
    if draw_partial and job.partial is not None:
        draw_partial(job.partial)
