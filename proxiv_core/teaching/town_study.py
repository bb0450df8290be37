"""A study of the Playground's town, its replications, and what they show, in words that come from their numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import pandas as pd

from proxiv_core.analysis import analyze_in
from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import run_method
from proxiv_core.fitting.scores import Estimate
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.formatting import joined
from proxiv_core.inference.answer import Verdict
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.inference.effects import ProximalEffects, estimate_effects
from proxiv_core.inference.repeats import repeated_cross_fits
from proxiv_core.learning.runtime import one_blas_thread, one_core, stream
from proxiv_core.reporting.text.worded_warnings import gist_of
from proxiv_core.result import Result
from proxiv_core.simulation.limits import Limit, limits
from proxiv_core.simulation.presets import QUICK
from proxiv_core.simulation.world import World
from proxiv_core.study import Roles, build_study
from proxiv_core.teaching.breaks import WAYS_TO_BREAK, broken_knobs
from proxiv_core.teaching.playground import THREE_ESTIMATES, draw_town, placebo_hours

# The warnings that speak of a broken assumption, in the town's words.
_SIGNS = {
    "placebo_missed": "the placebo misses the town's known hours of study",
    "proxies_share_noise": "the proxies agree more closely than their links to the placebo can explain",
    "proxies_are_copies": "one proxy nearly copies the other",
    "instrument_inequality": "among people with certain scores, the invitation seems to lower attendance, which "
    "it never should (the instrument inequalities)",
    "effect_without_uptake": "the invitation changes the scores of people whom it does not move",
    "outside_bounds": "the estimate lies outside the bounds, the range that the data allow for the ATE",
    "implausible_estimate": "the estimate lies outside the bounds, the range that the data allow for the ATE",
}
_NEED_THE_PLACEBO = {"placebo_missed", "proxies_share_noise"}
_SMALLEST_BIAS_SHOWN = 0.01  # the page prints two decimals


@dataclass(frozen=True, eq=False)
class TownStudy:
    """One sample of a world, with its three `estimates` and the answer's `verdict`; or the `problem` that left it none.

    The checks take as long again, and the picture need not wait for them, so `result` is worked out on request.
    """

    world: World
    seed: int
    sample: pd.DataFrame
    roles: Roles
    workspace: Workspace | None = None
    estimates: dict[str, Estimate] = field(default_factory=dict)
    verdict: Verdict | None = None
    problem: InputError | None = None

    @cached_property
    def limits(self) -> dict[str, Limit]:
        return limits(self.world, THREE_ESTIMATES)

    @cached_property
    def result(self) -> Result:
        """The whole analysis, with its checks. It reuses the fits, and only a study with no `problem` has one."""
        assert self.workspace is not None
        with one_core():
            return analyze_in(self.workspace, QUICK, THREE_ESTIMATES, table=self.sample)


@dataclass(frozen=True)
class Replication:
    """What is kept of a further study. One that the analysis refused has no `estimates`."""

    estimates: dict[str, float]
    holds_truth: bool = False
    is_noticed: bool = False
    has_serious_warning: bool = False


def study_town(world: World, n: int, seed: int) -> TownStudy:
    """Draw n people of the town, and estimate the effect in them on one split."""
    sample, roles = draw_town(world, n, seed)
    try:
        with one_core(), one_blas_thread():  # at these sizes, threads cost more than they save
            workspace = Workspace(build_study(sample, roles))
            fits = repeated_cross_fits(workspace, QUICK)
            effects = estimate_effects(fits)
            naive, _ = run_method("naive_aipw", fits)
    except InputError as error:
        return TownStudy(world, seed, sample, roles, problem=_for_the_town(error, world))
    assert isinstance(effects, ProximalEffects)
    estimates = {"naive_aipw": naive, "wald": effects.late, "piv": effects.piv}
    return TownStudy(world, seed, sample, roles, workspace, estimates, effects.verdict)


def replications(world: World, n: int, seed: int) -> Iterator[Replication]:
    """Yield further studies of the same size, without end. Each is analysed just as the first was."""
    for number in count():
        fresh_seed = int(stream(seed, "repeat", number).integers(2**32))
        study = study_town(world, n, fresh_seed)
        if study.problem:
            yield Replication({})
        else:
            result = study.result
            yield Replication(
                result.estimates["estimate"].to_dict(),
                holds_truth=world.ate in result.answer.set,
                is_noticed=bool(signs_found(world, result)),
                has_serious_warning=bool(_serious_warnings(result)),
            )


def signs_found(world: World, result: Result) -> list[str]:
    """Return the codes of the result's warnings that this world's broken assumptions can cause."""
    signs = {code for knob in broken_knobs(world) for code in WAYS_TO_BREAK[knob].signs}
    return [warning.code for warning in result.warnings if warning.code in signs]


def two_decimals(value: float) -> str:
    return f"{value:z.2f}".replace("-", "−") if math.isfinite(value) else "–"


def set_in_words(confidence_set: ConfidenceSet) -> str:
    """Word a 95% set briefly, so that it fits under its estimate."""

    def piece(low: float, high: float) -> str:
        if math.isinf(low) and math.isinf(high):
            return "any value"
        if math.isinf(low):
            return f"≤ {two_decimals(high)}"
        if math.isinf(high):
            return f"≥ {two_decimals(low)}"
        return f"{two_decimals(low)} to {two_decimals(high)}"

    return " or ".join(piece(low, high) for low, high in confidence_set.intervals)


def is_biased(limit: Limit, truth: float) -> bool:
    return abs(limit.value - truth) >= _SMALLEST_BIAS_SHOWN


def reading(study: TownStudy, repeats: Sequence[Replication] = ()) -> str:
    """Say where proximal IV heads, and whether the interval held the truth, in this study or in its replications."""
    return joined(_where_it_heads(study), _coverage(repeats) if repeats else _claim(study))


def noticing(study: TownStudy, repeats: Sequence[Replication] = ()) -> tuple[str, str]:
    """Return a question about the checks, and its answer from the warnings that the analysis really gave."""
    analysed = [replication for replication in repeats if replication.estimates]
    if broken_knobs(study.world):
        noticed = sum(replication.is_noticed for replication in analysed)
        how_often = f"The checks caught it in {noticed} of {len(analysed)} repeats." if analysed else ""
        return "Could she have noticed?", joined(_in_a_broken_town(study), how_often)
    warned = sum(replication.has_serious_warning for replication in analysed)
    how_often = f"A serious warning came in {warned} of {len(analysed)} repeats." if analysed else ""
    return "Do the checks warn her?", joined(_in_a_sound_town(study), how_often)


def _where_it_heads(study: TownStudy) -> str:
    world = study.world
    limit = study.limits["piv"]
    value = limit.in_words()
    truth = two_decimals(world.ate)
    if math.isnan(limit.value):
        return "Defiers outnumber compliers, so no study could find the ATE."
    if not limit.is_exact:
        return f"Even with a million people, proximal IV finds {value} for a true ATE of {truth}."
    if is_biased(limit, world.ate):
        return f"Even in a very large study, proximal IV finds {value} for a true ATE of {truth}. That is bias."
    gains = f"Compliers gain {two_decimals(world.late)} points, and everyone {truth}."
    return f"{gains} In a very large study, proximal IV finds the effect for everyone."


def _in_a_broken_town(study: TownStudy) -> str:
    signs = signs_found(study.world, study.result)
    if "placebo_missed" in signs and set(signs) <= _NEED_THE_PLACEBO:
        hours = placebo_hours(study.result, study.sample)
        return (
            "Yes, but only by a placebo. Tried on hours of study, whose average she knows, the method gives "
            f"{hours.estimated:.1f} where the truth is {hours.known:.1f}. A missed trait and shared noise both do "
            "that, so she cannot tell which it is."
        )
    if signs:
        return f"Yes: {_SIGNS[signs[0]]}."
    if gists := list(_serious_warnings(study.result).values()):
        return f"Not the cause. No check points to it, though one warns that {gists[0]}."
    return "No: none of her checks points to it."


def _in_a_sound_town(study: TownStudy) -> str:
    serious = _serious_warnings(study.result)
    if not serious:
        return "She gets no serious warning, and no assumption is broken."
    code, gist = next(iter(serious.items()))
    if code in _SIGNS:
        return f"Yes, but it is a false alarm: {gist}."
    return f"Yes: {gist}."


def _serious_warnings(result: Result) -> dict[str, str]:
    """Return the gist of each serious warning, by its code."""
    serious = [warning for warning in result.warnings if warning.severity == "serious"]
    return {warning.code: _SIGNS.get(warning.code) or gist_of(warning) for warning in serious}


def _claim(study: TownStudy) -> str:
    if study.verdict is None:
        return ""
    verb = "holds" if study.world.ate in study.verdict.set else "misses"
    span = set_in_words(study.verdict.set)
    if study.verdict.kind == "estimate":
        return f"Her interval, {span}, {verb} the truth."
    return f"She gets only a range, {span}, which {verb} the truth."


def _coverage(repeats: Sequence[Replication]) -> str:
    analysed = [replication for replication in repeats if replication.estimates]
    held = sum(replication.holds_truth for replication in analysed)
    refused = len(repeats) - len(analysed)
    sentence = f"Her interval held the truth in {held} of {len(analysed)} repeats."
    return joined(sentence, f"In {refused} more, the invitation did not raise attendance." if refused else "")


def _for_the_town(error: InputError, world: World) -> InputError:
    """Reword a refusal for the town. The library's remedy is to recode a column, which a world has no need of."""
    if error.code not in ("instrument_lowers_uptake", "no_compliers"):
        return error
    if world.defiers:
        cause = "defiers cancel or outnumber the compliers"
        remedy = "Lower the share who do the opposite"
    else:
        cause = "there are too few compliers"
        remedy = "Study more people"
    return InputError(
        f"In this sample the invitation does not raise attendance: {cause}, so there is nothing to estimate. "
        f"{remedy}, or raise the share of compliers.",
        code=error.code,
    )
