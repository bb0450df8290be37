"""Work on a thread of its own, which outlives any click or page switch."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from proxiv_core.errors import InputError


class Cancelled(BaseException):
    """Raised inside the work at its next report. Not an Exception, so that no library swallows it."""


class Job:
    """Runs `work(job)` at once, on its own thread. The work must call `report` often, to be paused or cancelled.

    Attributes
    ----------
    key, page
        What was asked for, so that a page can tell whether the job still serves; and which page asked.
    fraction, step
        How far the work has come, and what it is doing.
    partial
        Any results so far, which the work may leave here.
    news
        A count that the work raises whenever the whole page has something more to show.
    result, error, cancelled
        How it ended.
    """

    def __init__(self, key: object, work: Callable[["Job"], Any], page: str) -> None:
        self.key = key
        self.page = page
        self.fraction = 0.0
        self.step = "Starting"
        self.result: Any = None
        self.partial: Any = None
        self.news = 0
        self.error: InputError | str | None = None
        self.cancelled = False
        self._started = time.monotonic()
        self._ended = threading.Event()
        self._may_run = threading.Event()
        self._may_run.set()
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    @property
    def running(self) -> bool:
        return not self._ended.is_set() and not self.cancelled

    @property
    def seconds_left(self) -> float | None:
        """A forecast from the pace so far; None until there has been some progress."""
        if not self.fraction:
            return None
        elapsed = time.monotonic() - self._started
        return elapsed * (1 - self.fraction) / self.fraction

    def report(self, fraction: float, step: str) -> None:
        """Record the work's progress. It waits here while the job is paused, and ends here if it is cancelled."""
        if not self._may_run.is_set():
            self._wait_out_the_pause()
        if self.cancelled:
            raise Cancelled
        self.fraction = fraction
        self.step = step

    def pause(self) -> None:
        """Make the work wait at its next report, where it uses no processor until `resume`."""
        self._may_run.clear()

    def resume(self) -> None:
        self._may_run.set()

    def cancel(self) -> None:
        if not self._ended.is_set():
            self.cancelled = True

    def wait(self, seconds: float) -> None:
        if self.running:
            self._ended.wait(seconds)

    def _wait_out_the_pause(self) -> None:
        paused_at = time.monotonic()
        while not self.cancelled and not self._may_run.is_set():
            self._may_run.wait(1)  # a second at a time, so as to notice a cancel
        self._started += time.monotonic() - paused_at  # a pause is no part of the pace

    def _run(self, work: Callable[["Job"], Any]) -> None:
        try:
            result = work(self)
            self.result = None if self.cancelled else result
        except Cancelled:
            pass
        except InputError as error:
            self.error = error.with_traceback(None)
        except MemoryError:
            self.error = "The computer ran out of memory. Use fewer rows, covariates, landmarks or folds."
        except Exception as error:
            logging.getLogger(__name__).exception("A job failed")
            self.error = f"ProxIV failed ({type(error).__name__}: {error}). Your data and roles are kept."
        finally:
            self._ended.set()
