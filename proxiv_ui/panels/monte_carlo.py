"""Running a Monte Carlo study from the app, keeping this tab's latest runs, and showing what they found."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import streamlit as st
from joblib import cpu_count

from proxiv_core.estimators.methods import METHODS
from proxiv_core.formatting import joined
from proxiv_core.reporting.files.csv_text import csv_bytes, csv_text
from proxiv_core.settings import Settings
from proxiv_core.simulation.experiments import EXPERIMENTS, Draw, Plan, Task
from proxiv_core.simulation.figures import experiment_figure
from proxiv_core.simulation.findings import findings, labelled_summary
from proxiv_core.simulation.journal import stored_run
from proxiv_core.simulation.outcome import Simulation
from proxiv_core.simulation.runner import run_batches
from proxiv_core.simulation.world import World
from proxiv_ui import background, glossary, show
from proxiv_ui.jobs import Job
from proxiv_ui.panels import scenario
from proxiv_ui.state import session

STORED = ":blue-badge[Stored run]"
_JOB = "Monte Carlo"
_MOST_KEPT = 20
_STORY = "The paper behind ProxIV (Yao and Yin 2026) tries each estimator on many simulated studies, by Monte Carlo."
_TERMS = (
    *("ATE", "LATE", "Proximal IV", "AIPW", "Wald", "ICSW", "Proximal causal learning", "Assignment probability"),
    *("Mean squared error", "Orthogonal moments", "Efficient estimator", "Outcome bridge", "Compliance bridge"),
    *("Adjoint estimator", "Primal estimator", "Doubly robust", "Covariate"),
    ("interval", "Confidence interval"),
)
_PI = "π is the assignment probability, which is known unless it is marked as estimated."
_BOXES = "Each box holds the middle half of a method's estimates."
_WALD = "AIPW Wald is the ratio of lesson 2, so it aims at the LATE; all the other methods aim at the ATE."
_BARS = "The bars show how far chance in the simulation could move each point (95% intervals)."
_HOW_TO_READ = {
    "distributions": f"{_BOXES} {_WALD} {_PI}",
    "coverage": f"An honest 95% interval holds the truth 95% of the time. {_WALD} {_BARS} {_PI}",
    "mse": "The paper's four forms of proximal IV and ours, with a known assignment probability. Lower is better.",
    "orthogonality": "This is the efficient estimator, when the assignment probability is a rough function of the "
    "covariates and must be estimated. Orthogonal moments are built to forgive errors in that estimate, and plug-in "
    f"moments take it as exact. {_BARS}",
    "robustness": "Each panel makes some of four working models wrong, by holding them constant. Theory says that the "
    "filled boxes still centre on the dashed line. The outcome bridge predicts each person's effect, and the "
    "compliance bridge weights compliers to look like everyone. π is the assignment probability, and its backup (the "
    "paper's ν) is a regression by which the efficient estimator makes up for a wrong π.",
    "world": f"{_BOXES} {_WALD}",
}


class _Choice(NamedTuple):
    """What to run, on how many local workers, or on the Dask cluster at which address."""

    plan: Plan
    workers: int
    scheduler: str | None


def view() -> None:
    """Offer the paper's five experiments, and the same comparison in the Playground's town."""
    st.markdown(glossary.define(_STORY, "Monte Carlo"))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        choice = _choose()
        plan = choice.plan
        has_stored_run = plan.experiment != "world"
        is_pressed = st.button("Rerun" if has_stored_run else "Run", type="primary", icon=":material/play_arrow:")

    collect(session().jobs.get(_JOB))
    if is_pressed:
        background.start(_JOB, run_key(plan), partial(_run, choice))
    if _follow_run(plan):
        return

    shown = _run_to_show(plan)
    if shown is None:
        st.info(
            f"This compares six estimators in your town, whose true ATE is {plan.world.ate:z.2f}, "
            f"with samples of {_sizes_in_words(plan)}. Press Run."
        )
        return
    badge, simulation = shown
    _findings_and_figure(simulation)
    st.write(f"{badge} {show.text(_describe(simulation))}")
    _details(simulation)
    if badge == STORED:
        st.caption(f"Made with `proxiv simulate {plan.experiment} --replications {simulation._plan.replications}`.")


def _follow_run(plan: Plan) -> bool:
    """Show any run that is under way. Return whether it is this plan's, whose figure is then drawn as it grows."""
    job = session().jobs.get(_JOB)
    if job is None:
        return False
    if job.key != run_key(plan):
        if job.running:
            background.follow(job, "Another experiment")
        return False
    if background.follow(job, "Simulating", lambda so_far: _findings_and_figure(so_far._viewed_as(plan.experiment))):
        return True
    collect(job)  # it may have ended since the top of the page
    return False


def _choose() -> _Choice:
    name = st.selectbox(
        "Experiment",
        list(EXPERIMENTS),
        format_func=lambda key: EXPERIMENTS[key].title,
        key="experiment",
        persist_state="session",
        width=380,
    )
    replications = st.number_input("Replications", 2, 5000, 100, key="replications", persist_state="session", width=130)
    with st.popover("Options"):
        sizes = _choose_sizes(name)
        seed = st.number_input("Seed", 0, 2**32 - 1, key="simulation_seed", persist_state="session")
        as_paper = st.toggle("Fit as the paper did (very slow)", key="simulate_as_paper", persist_state="session")
        workers = st.number_input("Workers", 1, cpu_count(), cpu_count(), key="workers", persist_state="session")
        scheduler = st.text_input("Dask scheduler address (optional)", key="scheduler", persist_state="session")
    plan = Plan(
        experiment=name,
        replications=replications,
        seed=seed,
        sizes=sizes,
        world=scenario.current().world if name == "world" else World(),
        settings=Settings.paper() if as_paper else Settings(repeats=1),
    )
    return _Choice(plan, workers, scheduler.strip() or None)


def _choose_sizes(experiment: str) -> tuple[int, ...]:
    default = EXPERIMENTS[experiment].sizes
    key = f"sizes_{EXPERIMENTS[experiment].design}"
    if experiment == "world":
        default = (scenario.current().n,)
        key = f"sizes_world_{scenario.current().n}"
    chosen = st.multiselect("Sample sizes", scenario.SIZES, default, key=key, persist_state="session")
    return tuple(chosen) or default


def _run(choice: _Choice, job: Job) -> Simulation:
    tasks = choice.plan.tasks()
    finished: dict[Task, list[Draw]] = {}
    for batch in run_batches(choice.plan, tasks, choice.workers, choice.scheduler):
        if not job.cancelled:
            finished = finished | batch  # a new dict, since the page may be reading the last
            job.partial = Simulation(choice.plan, finished)
        job.report(len(finished) / len(tasks), job.step)
        minutes, seconds = divmod(round(job.seconds_left or 0), 60)
        job.step = f"{len(finished):,} of {len(tasks):,} samples, about {minutes}:{seconds:02} left"
    return job.partial


def run_key(plan: Plan) -> Plan:
    """Return the key that a plan's run is kept under. Experiments with one design share their runs, and so a key."""
    design = EXPERIMENTS[plan.experiment].design
    first_with_design = next(name for name, experiment in EXPERIMENTS.items() if experiment.design == design)
    return replace(plan, experiment=first_with_design)


def collect(job: Job | None) -> None:
    """Keep a job's run so far among the tab's latest.

    One plan always gives the same numbers, so a rerun that was cut short does not replace a longer run.
    """
    if job is None or job.partial is None:
        return
    simulation: Simulation = job.partial
    kept = session().simulations
    key = run_key(simulation._plan)
    if key not in kept or len(kept[key]._finished) < len(simulation._finished):
        kept.pop(key, None)  # so that it counts as the latest
        kept[key] = simulation
    for oldest in list(kept)[:-_MOST_KEPT]:
        del kept[oldest]


def _run_to_show(plan: Plan) -> tuple[str, Simulation] | None:
    """Return a badge and a run: an earlier one if she picks it, or else this plan's, or else the stored one."""
    if earlier := _pick_earlier_run(run_key(plan)):
        return ":orange-badge[Your run, with other options]", earlier._viewed_as(plan.experiment)
    if her_run := session().simulations.get(run_key(plan)):
        return ":green-badge[Your run]", her_run._viewed_as(plan.experiment)
    if plan.experiment == "world":
        return None
    return STORED, stored_run(plan.experiment)


def _pick_earlier_run(current: Plan) -> Simulation | None:
    """Offer her runs of the same experiment with other options, if there are any."""
    kept = session().simulations
    earlier = {
        f"{number}. {_describe(simulation)}": simulation
        for number, (key, simulation) in enumerate(kept.items(), 1)
        if key.experiment == current.experiment and key != current
    }
    if not earlier:
        return None
    picked = st.selectbox(
        "Your runs with other options",
        list(earlier),
        None,
        key=f"earlier_{hash(current)}_{len(kept)}",
        placeholder="Choose one to see it again",
    )
    return earlier[picked] if picked else None


def _describe(simulation: Simulation) -> str:
    plan = simulation._plan
    fitted = "the paper's settings" if plan.settings.learner == "neural" else "the default settings and one split"
    changed = [f"{knob} = {value}" for knob, value in scenario.Scenario(plan.world).changes().items()]
    samples = (
        f"{len(simulation._finished):,} of {len(plan.tasks()):,} simulated samples ({plan.replications} replications) "
        f"of size {_sizes_in_words(plan)}; seed {plan.seed}, with {fitted}."
    )
    world = f"World: {', '.join(changed).replace('_', ' ')}." if changed else ""
    return joined(samples, world)


def _sizes_in_words(plan: Plan) -> str:
    return " / ".join(f"{n:,}" for n in plan.sizes)


def _findings_and_figure(simulation: Simulation) -> None:
    draws = simulation.draws
    failures = draws.loc[draws["error"] != "", "error"]
    lead, *details = findings(simulation) or [""]
    if lead:
        st.markdown(f"**{glossary.define(show.text(lead), *_TERMS)}**")
    if len(failures) < len(draws):
        show.figure(experiment_figure(simulation), "experiment_figure")
    st.caption(glossary.define(_HOW_TO_READ[simulation._plan.experiment], *_TERMS))
    if details:
        bullets = "\n".join(f"- {show.text(sentence)}" for sentence in details)
        st.markdown(glossary.define(bullets, *_TERMS))
    if len(failures):
        st.warning(f"{len(failures):,} of {len(draws):,} estimates failed. The figure and the table cover the rest.")
        st.dataframe(failures.value_counts())


def _details(simulation: Simulation) -> None:
    # A column is sized by its first rows, whose variant is often empty.
    widths = {"method": 190, "variant": 390 if simulation._plan.experiment == "robustness" else 150}
    columns = {name: st.column_config.Column(width=width) for name, width in widths.items()}
    with st.expander("The figures, and what each method does"):
        st.dataframe(labelled_summary(simulation), column_config=columns, hide_index=True, placeholder="–")
        st.caption(
            "n is the sample size, SE the standard error, and RMSE the root mean squared error. Bias, RMSE and "
            "coverage are measured against the ATE for every method. A dash means that the figure does not apply."
        )
        methods = (METHODS[name] for name in dict(simulation._plan.series))
        st.write("\n".join(f"- **{method.label}.** {method.gloss}" for method in methods))
    name = f"simulated_{simulation._plan.experiment}.csv"
    st.download_button(
        "Every replication (CSV)",
        lambda: csv_bytes(csv_text(simulation.draws, index=False)),
        name,
        on_click="ignore",
        icon=":material/download:",
    )
