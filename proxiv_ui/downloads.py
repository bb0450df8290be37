"""Keeping a download's file on the server until the browser has fetched it.

A download button that is given a function makes its file when it is pressed, and the browser then asks for that file.
Streamlit deletes such a file at the second sweep after it was made, and it sweeps at the end of every run in every
tab. A progress bar runs five times a second, which would leave the browser less than half a second.
"""

import threading
from collections.abc import Callable
from contextlib import suppress

import streamlit as st
from streamlit import runtime

# A judgement: long enough for a busy browser to start a download, and short enough that files do not pile up.
SECONDS_BETWEEN_SWEEPS = 15


class DelayedSweep:
    """Stands in for a function, and answers all the calls of the next `seconds` with one call at their end."""

    def __init__(self, sweep: Callable[[], None], seconds: float) -> None:
        self._sweep = sweep
        self._seconds = seconds
        self._is_due = threading.Lock()

    def __call__(self) -> None:
        if self._is_due.acquire(blocking=False):
            timer = threading.Timer(self._seconds, self._run)
            timer.daemon = True
            timer.start()

    def _run(self) -> None:
        self._is_due.release()
        self._sweep()


@st.cache_resource(show_spinner=False)
def space_out_sweeps() -> None:
    """Make Streamlit sweep seldom. It has no setting for this, so a browser test guards the internal that we change."""
    with suppress(AttributeError, RuntimeError):  # with other internals, or with no server, downloads work as before
        files = runtime.get_instance().media_file_mgr
        sweep = DelayedSweep(files.remove_orphaned_files, SECONDS_BETWEEN_SWEEPS)
        files.remove_orphaned_files = sweep  # type: ignore[method-assign]
