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
    """`key` says what was asked for. The work may leave results so far in `partial`.

    It adds 1 to `news` when the whole page has something more to show.
    """

    def __init__(self, key: object, work: Callable[["Job"], Any], page: str) -> None:
        self.key, self.page = key, page
        self.fraction, self.step = 0.0, "Starting"
        self.result: Any = None
        self.partial: Any = None
        self.news = 0
        self.error: InputError | str | None = None
        self.cancelled = False
        self._started = time.monotonic()
        self._ended = threading.Event()
        self._wanted = threading.Event()
        self._wanted.set()
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    @property
    def running(self) -> bool:
        return not self._ended.is_set() and not self.cancelled

    @property
    def seconds_left(self) -> float | None:
        return (time.monotonic() - self._started) * (1 / self.fraction - 1) if self.fraction else None

    def report(self, fraction: float, step: str) -> None:
        if not self._wanted.is_set():
            elapsed = time.monotonic() - self._started
            while not (self.cancelled or self._wanted.wait(1)):
                pass
            self._started = time.monotonic() - elapsed
        if self.cancelled:
            raise Cancelled
        self.fraction, self.step = fraction, step

    def pause(self) -> None:
        """The work waits at its next report, and uses no processor until `resume`."""
        self._wanted.clear()

    def resume(self) -> None:
        self._wanted.set()

    def cancel(self) -> None:
        self.cancelled = self.cancelled or not self._ended.is_set()

    def wait(self, seconds: float) -> None:
        if self.running:
            self._ended.wait(seconds)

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
