"""The latest Monte Carlo runs of this tab, each kept under the plan that made it."""

from dataclasses import replace

import streamlit as st

from proxiv_core.simulation.experiments import EXPERIMENTS, Plan
from proxiv_core.simulation.journal import stored_run
from proxiv_core.simulation.outcome import Simulation
from proxiv_ui.jobs import Job
from proxiv_ui.panels.monte_carlo import describe
from proxiv_ui.state import session

STORED = ":blue-badge[Stored run]"
_MOST_KEPT = 20


def key(plan: Plan) -> Plan:
    """Experiments with one design share their replications, and so a key."""
    design = EXPERIMENTS[plan.experiment].design
    return replace(plan, experiment=next(name for name, other in EXPERIMENTS.items() if other.design == design))


def collect(job: Job | None) -> None:
    """One plan always gives the same numbers, so a rerun that was cut short does not replace a longer run."""
    if job and (found := job.partial):
        runs, plan = session().simulations, key(found._plan)
        if plan not in runs or len(runs[plan]._finished) < len(found._finished):
            runs.pop(plan, None)  # so that it counts as the latest
            runs[plan] = found
        for oldest in list(runs)[:-_MOST_KEPT]:
            del runs[oldest]


def choose(plan: Plan) -> tuple[str, Simulation] | None:
    """A badge and a run: an earlier one if the user picks it, or else this plan's, or else the stored one."""
    runs, name, current = list(session().simulations.items()), plan.experiment, key(plan)
    earlier = {
        f"{number}. {describe(run)}": run
        for number, (other, run) in enumerate(runs, 1)
        if other.experiment == current.experiment and other != current
    }
    if earlier and (
        picked := st.selectbox(
            "Your runs with other options",
            list(earlier),
            None,
            key=f"earlier_{hash(current)}_{len(runs)}",
            placeholder="Choose one to see it again",
        )
    ):
        return ":orange-badge[Your run, with other options]", earlier[picked]._viewed_as(name)
    if own := session().simulations.get(current):
        return ":green-badge[Your run]", own._viewed_as(name)
    return None if name == "world" else (STORED, stored_run(name))
