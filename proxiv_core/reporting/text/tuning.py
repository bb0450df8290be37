"""The Tuning page's sentences: what a choice of settings does to the answer."""

from typing import NamedTuple

from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.previews import Preview
from proxiv_core.settings import Settings
from proxiv_core.study.vocabulary import Vocabulary

# In standard errors. A bias of this size takes a 95% interval's coverage to 92%, and past it `heavy_penalties` warns.
STABLE = 0.5


class Reading(NamedTuple):
    """The page's main `line`, and a quieter `gloss` under it."""

    line: str
    gloss: str
    is_alarming: bool = False


_NO_MENDING = "No tuning can mend that."
_WITHOUT_AN_ESTIMATE = {
    "weak_instrument": ("The instrument is too weak for an estimate.", _NO_MENDING),
    "weak_proxies": (
        "The proxies are too weak for an estimate of the ATE, so do not trust these bridges.",
        _NO_MENDING,
    ),
    "conflict": ("The proxies conflict with the bounds, so do not trust these bridges.", "The ATE is only a range."),
    "bounds_narrower": (
        "The proxies leave a wider range than the bounds do.",
        "So the ATE does not use these bridges.",
    ),
}
_WHY_NO_BRIDGES = {
    "no_proxies": "Without proxies there are no bridges to tune.",
    "full_compliance": "Everyone complied, so there are no bridges to tune.",
}
_RECOMMENDED = Reading(
    "These are the recommended settings, and you can keep them.",
    "The two curves, called bridges, carry the compliers' effect over to everyone. Move a slider to bend them.",
)
_ONLY_BY_TUNING = Reading(
    "The recommended settings give no estimate of the ATE.",
    "Do not trust one that only tuning gives.",
    is_alarming=True,
)


def distance(preview: Preview, recommended: Preview) -> float | None:
    """Return how far the ATE is from the recommended one, in that one's standard errors; or None if either has none."""
    chosen = preview.verdict.estimate
    usual = recommended.verdict.estimate
    if chosen is None or usual is None:
        return None
    return _standard_errors_apart(chosen, usual)


def reading(preview: Preview, recommended: Preview, is_recommended: bool, words: Vocabulary) -> Reading:
    """Say what these settings do to the answer, or why no setting could do anything."""
    reason = preview.verdict.reason
    if reason in _WITHOUT_AN_ESTIMATE:
        return Reading(*_WITHOUT_AN_ESTIMATE[reason], is_alarming=True)
    if reason in _WHY_NO_BRIDGES:
        return _without_bridges(preview, recommended, is_recommended, words)
    if is_recommended:
        return _RECOMMENDED

    chosen = preview.verdict.estimate
    usual = recommended.verdict.estimate
    assert chosen is not None and preview.late is not None
    if usual is None:
        return _ONLY_BY_TUNING
    moved = _moved("ATE", chosen, usual, words)
    if _standard_errors_apart(chosen, usual) <= STABLE:
        return Reading(moved, "That is small beside its uncertainty, so the answer is stable here.")
    late = preview.late.estimate
    is_nearer_the_late = abs(chosen.estimate - late) < abs(usual.estimate - late)
    if is_nearer_the_late and _has_heavier_penalties(preview, recommended):
        why = "A heavy penalty flattens the bridges, which pulls the ATE toward the LATE."
    else:
        why = "That is too far to ignore, so prefer the recommended settings."
    return Reading(moved, why, is_alarming=True)


def splits_note(preview: Preview, settings: Settings, words: Vocabulary) -> str:
    """Say how many random splits the preview used, and how far their own estimates lie apart."""
    count = len(preview.late_splits)
    caveat = "" if count == settings.repeats else " Results may differ a little."
    if count == 1:
        return f"This uses one random split of the rows.{caveat}"
    used = f"This uses {count} random splits of the rows"
    if preview.verdict.estimate:
        estimand, estimate, splits = "ATE", preview.verdict.estimate, preview.ate_splits
    elif preview.late:
        estimand, estimate, splits = "LATE", preview.late, preview.late_splits
    else:
        return f"{used}.{caveat}"
    return f"{used}, whose {estimand}s run from {words.span(min(splits), max(splits), estimate.std_error)}.{caveat}"


def _without_bridges(preview: Preview, recommended: Preview, is_recommended: bool, words: Vocabulary) -> Reading:
    why = _WHY_NO_BRIDGES[preview.verdict.reason]
    if is_recommended or preview.late is None or recommended.late is None:
        return Reading(why, "The settings only change how the covariates are adjusted for.")
    moved = _moved("LATE", preview.late, recommended.late, words)
    return Reading(why, moved, is_alarming=_standard_errors_apart(preview.late, recommended.late) > STABLE)


def _standard_errors_apart(chosen: Estimate, usual: Estimate) -> float:
    return abs(chosen.estimate - usual.estimate) / (usual.std_error or 1.0)


def _moved(estimand: str, chosen: Estimate, usual: Estimate, words: Vocabulary) -> str:
    before = words.number(usual.estimate, usual.std_error)
    after = words.number(chosen.estimate, usual.std_error)
    if before == after:
        return f"Your settings leave the {estimand} at {before}."
    errors = _standard_errors_apart(chosen, usual)
    return f"Your settings move the {estimand} from {before} to {after}, by {errors:.2f} standard errors."


def _has_heavier_penalties(preview: Preview, recommended: Preview) -> bool:
    """Whether both bridges, in every fold, have a heavier penalty than the recommended one."""
    assert preview.bridges is not None and recommended.bridges is not None
    for side, places in preview.bridges.places.items():
        [usual] = recommended.bridges.places[side]
        if any(place.penalty <= usual.penalty for place in places):
            return False
    return True
