"""Each browser tab's work, kept in memory from one connection to the next."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from proxiv_ui.memory import GB, footprint
from proxiv_ui.state import Session

# These are judgements. A tab is away while it has no connection, and times are in seconds.
PAUSE_AFTER = 10  # a reload takes fewer
FORGET_AFTER = 24 * 3600
MOST_AWAY = 20
MEMORY = 2 * GB  # for all the tabs that are away, together


@dataclass(eq=False)
class Tab:
    """One browser tab's work.

    `connection` is the id of its latest Streamlit session, and `choices` are the pages' own entries in that session's
    state. `size` is its memory in bytes when it last went away.
    """

    connection: str = ""
    session: Session = field(default_factory=Session)
    choices: dict[str, Any] = field(default_factory=dict)
    seconds_away: int = 0
    size: int = 0

    @property
    def is_away(self) -> bool:
        return self.seconds_away >= PAUSE_AFTER

    def clear(self) -> None:
        """Free its memory. This is done in place, since Streamlit holds on to a closed connection's state."""
        self.session.clear()
        self.choices = {}


class Tabs:
    """All the server's tabs, by their tokens. Those that are away have their jobs paused, and are in time forgotten."""

    def __init__(self, is_connected: Callable[[str], bool]) -> None:
        self._is_connected = is_connected
        self._tabs: dict[str, Tab] = {}
        self._lock = threading.Lock()

    def claim(self, token: str, connection: str) -> Tab:
        """The tab with this token, which may be new. From now on it belongs to this connection."""
        with self._lock:
            tab = self._tabs.setdefault(token, Tab())
            tab.connection = connection
            tab.seconds_away = 0
            return tab

    def watch(self) -> None:
        """Tick for ever. Seconds are counted, not read off a clock, so that the computer's sleep is not time away."""
        while True:
            time.sleep(1)
            self.tick(1)

    def tick(self, seconds: int) -> None:
        with self._lock:
            for tab in self._tabs.values():
                self._let_time_pass(tab, seconds)
            self._forget_beyond_limits()

    def _let_time_pass(self, tab: Tab, seconds: int) -> None:
        was_away = tab.is_away
        tab.seconds_away = 0 if self._is_connected(tab.connection) else tab.seconds_away + seconds
        for job in list(tab.session.jobs.values()):
            if tab.is_away:
                job.pause()
            else:
                job.resume()
        if tab.is_away and not was_away:
            tab.session.drop_workspace()
            tab.size = footprint(tab.session, tab.choices)

    def _forget_beyond_limits(self) -> None:
        """Keep as many absent tabs as the limits allow: first those with work, and of those the latest to leave.

        The very first is kept whatever its size.
        """

        def priority(token: str) -> tuple[bool, int]:
            tab = self._tabs[token]
            return not tab.session.has_work, tab.seconds_away

        away = [token for token, tab in self._tabs.items() if tab.is_away]
        sizes_kept: list[int] = []
        for token in sorted(away, key=priority):
            tab = self._tabs[token]
            is_over_memory = bool(sizes_kept) and sum(sizes_kept) + tab.size > MEMORY
            if len(sizes_kept) >= MOST_AWAY or is_over_memory or tab.seconds_away > FORGET_AFTER:
                self._tabs.pop(token).clear()
            else:
                sizes_kept.append(tab.size)
