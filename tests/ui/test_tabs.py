"""What becomes of the work of a tab that is away."""

import threading
import time

import numpy as np

from proxiv_ui import tabs
from proxiv_ui.dataset import Dataset, Source
from proxiv_ui.jobs import Job
from proxiv_ui.memory import footprint


def counting_job():
    started = threading.Event()

    def work(job):
        while True:
            job.partial = (job.partial or 0) + 1
            started.set()
            job.report(0.5, "Counting")
            time.sleep(0.001)

    job = Job(None, work, "Test")
    started.wait()
    return job


def advances(job, within):
    time.sleep(0.05)
    before, deadline = job.partial, time.monotonic() + within
    while job.partial <= before + 1 and time.monotonic() < deadline:
        time.sleep(0.01)
    return job.partial > before + 1


def test_a_job_waits_for_its_tab_and_ends_when_the_tab_is_forgotten():
    kept = tabs.Tabs(lambda connection: connection == "second")
    session = kept.claim("token", "first").session
    job = session.jobs["Test"] = counting_job()
    kept.tick(tabs.PAUSE_AFTER - 1)
    assert advances(job, 5)
    kept.tick(1)
    assert job.running and not advances(job, 0.2)

    assert kept.claim("token", "second").session is session
    kept.tick(2 * tabs.FORGET_AFTER)
    assert advances(job, 5)

    kept.claim("token", "third")
    kept.tick(tabs.FORGET_AFTER + 1)
    assert job.cancelled and not session.has_work and kept.claim("token", "second").session is not session


def test_tabs_away_are_bounded_and_empty_ones_push_out_no_work(monkeypatch):
    monkeypatch.setattr(tabs, "MEMORY", 70_000)
    kept, sessions = tabs.Tabs(lambda _: False), []
    for number in range(3):
        sessions.append(kept.claim(f"with data {number}", "").session)
        sessions[-1].use(Dataset.read(Source("a.csv", b"a\n" + b"1234567\n" * 1200)))  # counted as about 30 kB
        kept.tick(tabs.PAUSE_AFTER)
    empty = [kept.claim(f"empty {number}", "") for number in range(2 * tabs.MOST_AWAY)]
    kept.tick(tabs.PAUSE_AFTER)
    assert [session.has_work for session in sessions] == [False, True, True]
    assert sum(kept.claim(f"empty {number}", "") is tab for number, tab in enumerate(empty)) == tabs.MOST_AWAY - 2


def test_shared_memory_is_counted_once():
    numbers = np.zeros(1000)
    assert footprint({"a": numbers, "b": [numbers[:10], Source("a", b"12345")]}) == 8005
