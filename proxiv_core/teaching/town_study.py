"""A study of the Playground's town, its replications, and what they show, in words that come from their numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import numpy as np
import pandas as pd

from proxiv_core.analysis import analyze_in
from proxiv_core.errors import InputError
from proxiv_core.estimators.methods import run_method
from proxiv_core.fitting.scores import Estimate
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.formatting import joined
from proxiv_core.inference.answer import Verdict
from proxiv_core.inference.effects import ProximalEffects, estimate_effects
from proxiv_core.inference.repeats import repeated_cross_fits
from proxiv_core.learning.runtime import one_blas_thread, one_core, stream
from proxiv_core.reporting.text.findings import gist_of
from proxiv_core.result import Result
from proxiv_core.simulation.limits import Limit, limits
from proxiv_core.simulation.presets import QUICK
from proxiv_core.simulation.world import World
from proxiv_core.study import Roles, build_study
from proxiv_core.teaching.breaks import WAYS_TO_BREAK, broken_knobs
from proxiv_core.teaching.playground import THREE_ESTIMATES, draw_town

# The warnings that speak of a broken assumption, in the town's words.
_SIGNS = {
    "placebo_missed": "the placebo misses the town's known hours of study",
    "proxies_share_noise": "the proxies agree more closely than their links to the placebo can explain",
    "proxies_are_copies": "one proxy nearly copies the other",
    "instrument_inequality": "the instrument inequalities imply a negative share of compliers",
    "effect_without_uptake": "the invitation changes the scores of people whom it does not move",
    "outside_bounds": "the estimate lies outside the bounds",
    "implausible_estimate": "the estimate lies outside the bounds",
}
_NEED_THE_PLACEBO = {"placebo_missed", "proxies_share_noise"}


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
        """The whole analysis, which reuses the fits. Only a study with no `problem` has one."""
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
    """Further studies of the same size, without end. Each is analysed just as the first was."""
    for number in count():
        study = study_town(world, n, int(stream(seed, "repeat", number).integers(2**32)))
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
    """The codes of the result's warnings that this world's broken assumptions can cause."""
    signs = {code for knob in broken_knobs(world) for code in WAYS_TO_BREAK[knob].signs}
    return [warning.code for warning in result.warnings if warning.code in signs]


def two_decimals(value: float) -> str:
    return f"{value:z.2f}".replace("-", "−") if np.isfinite(value) else "–"


def is_biased(limit: Limit, truth: float) -> bool:
    """Whether the two differ by enough to show in two decimals."""
    return abs(limit.value - truth) >= 0.01


def reading(study: TownStudy, repeats: Sequence[Replication] = ()) -> str:
    """Where proximal IV heads, and whether the interval held the truth, in this study or in its replications."""
    limit = study.limits["piv"]
    value = limit.in_words()
    truth = two_decimals(study.world.ate)
    if np.isnan(limit.value):
        heads = "Defiers outnumber compliers, so no study could find the ATE."
    elif not limit.is_exact:
        heads = f"Proximal IV may never settle here. A very large study finds {value}, and the true ATE is {truth}."
    elif is_biased(limit, study.world.ate):
        heads = f"Even in a very large study, proximal IV finds {value} for a true ATE of {truth}. That is bias."
    else:
        gains = f"Compliers gain {two_decimals(study.world.late)} points, and everyone {truth}."
        heads = f"{gains} In a very large study, proximal IV finds that ATE."
    return joined(heads, _coverage(repeats) if repeats else _claim(study))


def noticing(study: TownStudy, repeats: Sequence[Replication] = ()) -> tuple[str, str]:
    """A question about the checks, and its answer from the warnings that the analysis really gave."""
    analysed = [each for each in repeats if each.estimates]
    serious = _serious_warnings(study.result)
    if not broken_knobs(study.world):
        warned = sum(each.has_serious_warning for each in analysed)
        how_often = f"A serious warning came in {warned} of {len(analysed)} repeats." if analysed else ""
        return "Do the checks warn her?", joined(_in_a_sound_town(serious), how_often)

    noticed = sum(each.is_noticed for each in analysed)
    how_often = f"The checks caught it in {noticed} of {len(analysed)} repeats." if analysed else ""
    signs = signs_found(study.world, study.result)
    if signs[:1] == ["placebo_missed"] and set(signs) <= _NEED_THE_PLACEBO and not analysed:
        answer = "Yes, but only because she tried a placebo: the proxies miss the town's known hours of study."
    elif signs:
        answer = f"Yes: {_SIGNS[signs[0]]}."
    elif serious:
        answer = f"Not the cause. No check points to it, though one warns that {next(iter(serious.values()))}."
    else:
        answer = "No: none of her checks points to it."
    return "Could she have noticed?", joined(answer, how_often)


def _in_a_sound_town(serious: dict[str, str]) -> str:
    if not serious:
        return "She gets no serious warning, and no assumption is broken."
    code, gist = next(iter(serious.items()))
    if code in _SIGNS:
        return f"Yes, but it is a false alarm: {gist}."
    return f"Yes: {gist}."


def _serious_warnings(result: Result) -> dict[str, str]:
    """Each one's gist, by its code."""
    serious = [warning for warning in result.warnings if warning.severity == "serious"]
    return {warning.code: _SIGNS.get(warning.code) or gist_of(warning) for warning in serious}


def _claim(study: TownStudy) -> str:
    if study.verdict is None:
        return ""
    verb = "holds" if study.world.ate in study.verdict.set else "misses"
    if study.verdict.kind == "estimate":
        return f"Her interval {verb} the truth."
    return f"She gets only a range, which {verb} the truth."


def _coverage(repeats: Sequence[Replication]) -> str:
    analysed = [each for each in repeats if each.estimates]
    held = sum(each.holds_truth for each in analysed)
    refused = len(repeats) - len(analysed)
    sentence = f"Her interval held the truth in {held} of {len(analysed)} repeats."
    return joined(sentence, f"In {refused} more, the invitation did not raise attendance." if refused else "")


def _for_the_town(error: InputError, world: World) -> InputError:
    """The library's remedy is to recode a column, which a simulated world has no need of."""
    if error.code not in ("instrument_lowers_uptake", "no_compliers"):
        return error
    if world.defiers:
        cause, remedy = "defiers cancel or outnumber the compliers", "Lower the share who do the opposite"
    else:
        cause, remedy = "there are too few compliers", "Study more people"
    return InputError(
        f"In this sample the invitation does not raise attendance: {cause}, so there is nothing to estimate. "
        f"{remedy}, or raise the share of compliers.",
        code=error.code,
    )
