"""Worlds and experiments in words, from their own numbers."""

from dataclasses import replace

from proxiv_core.result import Result
from proxiv_core.simulation import robustness
from proxiv_core.simulation.figures import mse_ratios
from proxiv_core.simulation.outcome import Simulation
from proxiv_core.simulation.world import World

_VISIBLE = 0.005  # a smaller part of a gap rounds to nothing
_NEEDS = {
    "piv_adjoint": ("adjoint", "the compliance bridge and the propensity"),
    "piv_dr": ("doubly robust", "either bridge, and the propensity"),
    "piv_primal": ("primal", "the outcome bridge"),
    "piv_efficient": ("efficient", "either bridge, and the propensity or its backup"),
}


def gap_reading(world: World) -> str:
    """Where the difference between the compliers' effect and everyone's comes from."""
    through_covariate = replace(world, trait_effect=0.0).late - world.average_effect
    parts = {
        "the hidden trait": world.late - world.average_effect - through_covariate,
        "the measured covariate": through_covariate,
        "those who defy or never comply": world.average_effect - world.ate,
    }
    sources = {source: size for source, size in parts.items() if abs(size) >= _VISIBLE}
    if not sources:
        return "There is no gap: on average, compliers gain just what everyone would."
    if list(sources) == ["the measured covariate"]:
        return (
            "The gap comes from the measured covariate alone, which drives both the effect and compliance. The hidden "
            "trait adds nothing to it, so weighting by the covariate closes it, with no need of proxies."
        )
    if len(sources) == 1:
        return f"The gap comes from {next(iter(sources))} alone, so weighting by the covariate cannot close it."
    *first, last = (f"{size:+.2f} from {source}".replace("-", "−") for source, size in sources.items())
    return f"The compliers' effect differs from everyone's by {', '.join(first)} and {last}."


def claim_against_truth(world: World, result: Result) -> str:
    answer = result.answer
    claim = "interval" if answer.kind == "estimate" else "range"
    if world.ate in answer.set:
        return f"Its {claim} for everyone holds the true effect, {world.ate:z.2f}."
    warned = "" if answer.doubts else ", and no serious warning says so"
    return f"Its {claim} for everyone misses the true effect, {world.ate:z.2f}{warned}."


def findings(simulation: Simulation) -> list[str]:
    """What this run found, for the experiments whose figures do not speak for themselves."""
    read = {"robustness": _grid, "orthogonality": _ratios}.get(simulation._plan.experiment)
    return read(simulation) if read and (simulation.draws["error"] == "").any() else []


def _grid(simulation: Simulation) -> list[str]:
    near = abs(simulation.late - simulation.ate) / 2
    bias = simulation.draws.groupby(["method", "variant"])["estimate"].mean() - simulation.ate
    lines = [
        "Each panel spoils some of an estimator's four working models. The fewer it needs, the more panels find it "
        f"on target: within {near:.1f} of the truth on average."
    ]
    for method, (name, needs) in _NEEDS.items():
        is_near = {cell: abs(bias[method, robustness.cell_name(cell)]) < near for cell in robustness.CELLS}
        promised = [found for cell, found in is_near.items() if robustness.should_be_right(method, cell)]
        lines.append(
            f"The {name} estimator needs {needs}. It is on target in {sum(promised)} of those {len(promised)} panels, "
            f"and {sum(is_near.values()) - sum(promised)} of the rest."
        )
    return lines


def _ratios(simulation: Simulation) -> list[str]:
    lines = []
    for dimensions, cells in mse_ratios(simulation).groupby("dimensions"):
        verdicts = [
            f"clearly {word} at n = {' / '.join(f'{n:,}' for n in sizes)}"
            for word, clear in (("better", cells["high"] < 1), ("worse", cells["low"] > 1))
            if (sizes := list(cells.loc[clear, "n"]))
        ]
        found = ", and ".join(verdicts) or "not clearly better or worse at any size"
        lines.append(f"With {dimensions} covariates, orthogonal moments are {found}.")
    return lines
