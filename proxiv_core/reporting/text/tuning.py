"""What a choice of settings does to the answer, in a line."""

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import joined
from proxiv_core.inference.previews import Preview, map_row
from proxiv_core.settings import Settings
from proxiv_core.study import Study
from proxiv_core.study.vocabulary import Vocabulary

# In standard errors. A bias of this size takes a 95% interval's coverage to 92%, and past it `heavy_penalties` warns.
STABLE = 0.5

_WHY_NO_ESTIMATE = {
    "weak_instrument": "The instrument is too weak for an estimate, and no tuning can mend that.",
    "weak_proxies": "The proxies are too weak for an estimate of the ATE, so these bridges cannot be trusted. No "
    "tuning can mend that.",
    "conflict": "The proxies conflict with the bounds, so the bridges cannot be trusted, and the ATE is only a range.",
    "bounds_narrower": "The proxies leave a wider range than the bounds do, so the ATE does not use these bridges.",
}
_WHY_NO_BRIDGES = {
    "no_proxies": "Without proxies there are no bridges to tune.",
    "full_compliance": "Everyone complied, so there are no bridges to tune.",
}


def distance(preview: Preview, recommended: Preview) -> float | None:
    """How far the ATE is from the recommended one, in that one's standard errors; None unless both are estimates."""
    own, usual = preview.verdict.estimate, recommended.verdict.estimate
    return _errors_apart(own, usual) if own and usual else None


def reading(
    preview: Preview, recommended: Preview, is_recommended: bool, study: Study, words: Vocabulary
) -> tuple[str, bool]:
    """The line, and whether it is a warning."""
    reason = preview.verdict.reason
    if reason in _WHY_NO_ESTIMATE:
        return _WHY_NO_ESTIMATE[reason], True
    if reason in _WHY_NO_BRIDGES:
        if is_recommended or not (preview.late and recommended.late):
            return f"{_WHY_NO_BRIDGES[reason]} The settings only change how the covariates are adjusted for.", False
        moved = _moved("LATE", preview.late, recommended.late, words)
        return f"{_WHY_NO_BRIDGES[reason]} {moved}.", _errors_apart(preview.late, recommended.late) > STABLE
    if is_recommended:
        return "These are the recommended settings, and they need no tuning. Move a slider to see what it does.", False

    own, usual = preview.verdict.estimate, recommended.verdict.estimate
    assert own is not None and preview.late is not None
    if usual is None:
        return "The recommended settings give no estimate of the ATE. Do not trust one that only tuning gives.", True
    moved = _moved("ATE", own, usual, words)
    if _errors_apart(own, usual) <= STABLE:
        return f"{moved}: it is stable here.", False
    is_nearer_the_late = abs(own.estimate - preview.late.estimate) < abs(usual.estimate - preview.late.estimate)
    if is_nearer_the_late and _is_heavier(preview, recommended):
        return f"{moved}. A heavy penalty pulls it toward the LATE.", True
    return f"{moved}, which its interval does not allow for.", True


def note(study: Study, settings: Settings, preview: Preview) -> str:
    count = len(preview.late_splits)
    splits = "one random split" if count == 1 else f"{count} random splits"
    caveat = "" if count == settings.repeats else ", so Results may differ a little"
    has_other_settings = map_row(settings, 1.0) != map_row(Settings(missing=settings.missing), 1.0)
    the_map = "The map keeps your other settings. It" if has_other_settings else "The map"
    return joined(
        "Simulated data." if study.is_simulated else "",
        f"{the_map} is no menu of answers: exports say what was chosen by hand." if preview.bridges else "",
        f"This uses {splits}{caveat}.",
    )


def _errors_apart(own: Estimate, usual: Estimate) -> float:
    return abs(own.estimate - usual.estimate) / (usual.std_error or 1.0)


def _moved(estimand: str, own: Estimate, usual: Estimate, words: Vocabulary) -> str:
    before, after = (words.number(each.estimate, usual.std_error) for each in (usual, own))
    if before == after:
        return f"Your settings leave the {estimand} at {before}"
    errors = _errors_apart(own, usual)
    return f"Your settings move the {estimand} from {before} to {after}, by {errors:.2f} standard errors"


def _is_heavier(preview: Preview, recommended: Preview) -> bool:
    assert preview.bridges is not None and recommended.bridges is not None
    usual = recommended.bridges.places
    return all(place.penalty > usual[side][0].penalty for side, own in preview.bridges.places.items() for place in own)
