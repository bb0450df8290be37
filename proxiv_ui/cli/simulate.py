"""`proxiv simulate`. The library is imported only once the command runs, so that `--help` is quick."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import proxiv_core as px
from proxiv_ui.cli import Format, arguments

if TYPE_CHECKING:
    from proxiv_core import Simulation, World
_SUBJECTS = (
    "An experiment (distributions, coverage, mse, orthogonality, robustness, world) or a scenario (paper, no_gap, "
    "opposite_signs, missed_trait, no_confounding, weak_proxies, shared_noise, direct_effect, defiers, "
    "never_comply)."
)


def simulate(
    experiment: Annotated[str, typer.Argument(help=_SUBJECTS)] = "world",
    knobs: Annotated[
        list[str] | None, typer.Option("--set", metavar="KNOB=VALUE", help="Change the world. Repeat for several.")
    ] = None,
    n: Annotated[list[int] | None, typer.Option("--n", help="A sample size. Repeat for several.")] = None,
    replications: int = 100,
    seed: int = 0,
    method: Annotated[list[str] | None, typer.Option(help="For a world or scenario. Repeat for several.")] = None,
    paper: Annotated[bool, typer.Option("--paper", help="Fit as Yao and Yin did (slow).")] = False,
    repeats: Annotated[int, typer.Option(help="Splits in each analysis.")] = 1,
    workers: Annotated[int | None, typer.Option(help="Every core by default.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    output: Annotated[
        Path | None, typer.Option(help="Where replications are kept; named after the run by default.")
    ] = None,
    figure: Annotated[Path | None, typer.Option(help="Write the figure here, as HTML.")] = None,
    output_format: Annotated[Format, typer.Option("--format")] = "text",
) -> None:
    """Run a Monte Carlo study. Repeat the command to resume one that was interrupted."""
    from tqdm import tqdm

    from proxiv_core.simulation import journal
    from proxiv_core.simulation.figures import experiment_figure

    subject = _subject(experiment, knobs)
    settings = replace(px.Settings.paper() if paper else px.Settings(), repeats=repeats)
    if output is None:
        output = journal.default_path(subject, n, seed, method, settings)
    if figure:
        arguments.check_outputs([figure], {"the file of replications": output})
        arguments.check_folder_of(figure)
    print(f"Replications are kept in {output}; the same command resumes from it.", file=sys.stderr)

    with tqdm(unit=" samples", disable=None) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        simulation = px.simulate(
            subject,
            replications=replications,
            sizes=n or (),
            seed=seed,
            methods=method or (),
            settings=settings,
            workers=workers,
            scheduler=scheduler,
            output=output,
            progress=advance,
        )

    _print_summary(simulation, output_format)
    if figure:
        arguments.write(figure, experiment_figure(simulation).update_layout(template="plotly_white").to_html())


def _subject(experiment: str, knobs: list[str] | None) -> "str | World":
    """What to simulate: the name of one of the paper's experiments, or a world with the changes that --set gives."""
    from proxiv_core.simulation.experiments import EXPERIMENTS
    from proxiv_core.simulation.presets import PRESETS
    from proxiv_core.simulation.world import read_knobs

    names = [*EXPERIMENTS, *PRESETS]
    if experiment not in names:
        cause = f"There is no experiment '{experiment}'. Choose from {', '.join(names)}."
        raise px.InputError(cause, code="unknown_experiment")
    changes = read_knobs(arguments.pairs("--set", knobs))
    if experiment in PRESETS:
        return replace(PRESETS[experiment].world, **changes)
    if experiment == "world":
        return replace(px.World(), **changes)
    if changes:
        cause = "The paper's experiments fix their world. Use --set with 'world' or a scenario."
        raise px.InputError(cause, code="fixed_world")
    return experiment


def _print_summary(simulation: "Simulation", output_format: Format) -> None:
    from proxiv_core.reporting.files.csv_text import csv_text
    from proxiv_core.simulation.findings import readable_summary

    if output_format == "text":
        print(f"Simulated data: the true ATE is {simulation.ate:z.3f} and the true LATE {simulation.late:z.3f}.")
        print(readable_summary(simulation).to_string(index=False, na_rep="–"))
    elif output_format == "csv":
        print(csv_text(simulation.summary, index=False), end="")
    else:
        print(simulation.summary.to_json(orient="records", indent=2))
    draws = simulation.draws
    for error, count in draws.loc[draws["error"] != "", "error"].value_counts().items():
        print(f"Failed {count} times: {error}", file=sys.stderr)
