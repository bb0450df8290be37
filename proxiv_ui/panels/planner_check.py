"""The planner's figures at one size, and their check by simulation."""

from functools import partial

import streamlit as st

from proxiv_core.planning import advice
from proxiv_core.planning.checking import LARGEST_CHECKED, PlanCheck, simulate_plan
from proxiv_core.planning.forecast import Forecast
from proxiv_ui import background, show
from proxiv_ui.jobs import Job
from proxiv_ui.state import session

_PAGE = "Planner"
STUDIES = 200  # enough to tell a power to within 7 points


def check(forecast: Forecast, n: int) -> None:
    """Offer to simulate studies of n people, and show how they compare with the forecast as they arrive."""
    key = (forecast.world, forecast.scale, forecast.design, n)
    job = session().jobs.get(_PAGE)
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button(f"Check {n:,} people by simulation", icon=":material/casino:", disabled=n > LARGEST_CHECKED):
            job = background.start(_PAGE, key, partial(_run, forecast, n))
        if n > LARGEST_CHECKED:
            st.caption(f"That would take too long. Set the people enrolled to {LARGEST_CHECKED:,} or fewer.")
        else:
            st.caption(f"Analyses {STUDIES} simulated studies. If you cancel, those done so far are kept.")
    if job and job.key == key:
        is_running = background.follow(job, "Simulating", _draw)
        if not is_running and job.partial:
            _draw(job.partial)
    elif job and job.running:
        background.follow(job, "Simulating your earlier guesses")


def _run(forecast: Forecast, n: int, job: Job) -> None:
    for so_far in simulate_plan(forecast, n, range(STUDIES)):
        if not job.cancelled:
            job.partial = so_far
        job.report(len(so_far.studies) / STUDIES, f"{len(so_far.studies)} of {STUDIES} studies")


def _draw(so_far: PlanCheck) -> None:
    st.write(show.text(advice.about_check(so_far)))
    show.table(advice.comparison_table(so_far))
