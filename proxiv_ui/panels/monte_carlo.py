"""Running a Monte Carlo study from the app, and showing what it found."""

import streamlit as st

from proxiv_core.reporting import tables
from proxiv_core.reporting.simulation_figures import experiment_figure
from proxiv_core.simulation.experiments import Draw, Plan, Task
from proxiv_core.simulation.outcome import Simulation
from proxiv_core.simulation.runner import run_batches
from proxiv_ui import show
from proxiv_ui.jobs import Job

READINGS = {
    "distributions": "Each box holds the middle half of a method's estimates. Only proximal IV centres on the ATE.",
    "coverage": "An honest 95% interval covers 95% of the time. The bars are 95% Monte Carlo intervals. "
    "Wald misses because it aims at the LATE.",
    "mse": "The paper's four estimators and ours, with a known propensity. Lower is better.",
    "orthogonality": "The efficient estimator, when the propensity is a rough function of many covariates. "
    "Below 1, orthogonal moments win. The bars are 95% Monte Carlo intervals.",
    "robustness": "✓ is a flexible model and ✗ a constant. Theory says that the filled boxes centre on the ATE.",
    "world": "The world is the one set in the Playground.",
}


def run(plan: Plan, workers: int, scheduler: str | None, job: Job) -> Simulation:
    tasks = plan.tasks()
    finished: dict[Task, list[Draw]] = {}
    for batch in run_batches(plan, tasks, workers, scheduler):
        if not job.cancelled:
            finished = finished | batch
            job.partial = Simulation(plan, finished)
        job.report(len(finished) / len(tasks), job.step)
        minutes, seconds = divmod(round(job.seconds_left or 0), 60)
        job.step = f"{len(finished):,} of {len(tasks):,} samples, about {minutes}:{seconds:02} left"
    return job.partial


def describe(simulation: Simulation) -> str:
    plan = simulation._plan
    fitted = "the paper's settings" if plan.settings.learner == "neural" else "the default learners and one split"
    return (
        f"{len(simulation._finished):,} of {len(plan.tasks()):,} simulated samples ({plan.replications} replications), "
        f"seed {plan.seed}, with {fitted}."
    )


def picture(simulation: Simulation) -> None:
    draws = simulation.draws
    failures = draws.loc[draws["error"] != "", "error"]
    if len(failures) < len(draws):
        show.figure(experiment_figure(simulation), "experiment_figure")
    st.caption(READINGS[simulation._plan.experiment])
    if len(failures):
        st.warning(f"{len(failures):,} of {len(draws):,} estimates failed. The figure and the table cover the rest.")
        st.dataframe(failures.value_counts())


def details(simulation: Simulation) -> None:
    st.dataframe(tables.readable_summary(simulation), hide_index=True)
    st.caption("Bias, RMSE and coverage are measured against the ATE for every method.")
    name = f"simulated_{simulation._plan.experiment}.csv"
    st.download_button(
        "Every replication (CSV)",
        lambda: simulation.draws.to_csv(index=False),
        name,
        on_click="ignore",
        icon=":material/download:",
    )
