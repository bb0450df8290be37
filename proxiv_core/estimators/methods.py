"""The nine methods: what each is called, whom it is about, what it assumes, and how to run it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from proxiv_core.errors import InputError
from proxiv_core.estimators import (
    adjoint,
    augmented,
    doubly_robust,
    efficient,
    icsw,
    naive_aipw,
    pcl,
    primal,
    wald,
)
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.inference import Estimate, Linearised, pool

_PROXIMAL = "a valid instrument and two separate proxies of the hidden trait"


@dataclass(frozen=True)
class Method:
    """`run` gives one split's row scores; or, for a method with its own bootstrap, the finished estimate."""

    label: str
    estimand: str
    assumes: str
    run: Callable[[CrossFit], Linearised | Estimate]

    @property
    def about(self) -> str:
        return "compliers" if self.estimand == "LATE" else "everyone"


METHODS = {
    "piv": Method("Proximal IV", "ATE", _PROXIMAL, augmented.estimate),
    "piv_efficient": Method("Proximal IV, efficient", "ATE", _PROXIMAL, efficient.estimate),
    "piv_dr": Method("Proximal IV, doubly robust", "ATE", _PROXIMAL, doubly_robust.estimate),
    "piv_primal": Method("Proximal IV, primal", "ATE", f"{_PROXIMAL}; a right outcome bridge", primal.estimate),
    "piv_adjoint": Method("Proximal IV, adjoint", "ATE", f"{_PROXIMAL}; a right compliance bridge", adjoint.estimate),
    "wald": Method("AIPW Wald", "LATE", "a valid instrument", wald.estimate),
    "icsw": Method(
        "ICSW", "ATE", "a valid instrument; no hidden trait behind both compliance and benefit", icsw.estimate
    ),
    "pcl": Method(
        "Proximal causal learning",
        "ATE",
        "proxies that are negative controls for all confounding",
        pcl.estimate,
    ),
    "naive_aipw": Method("Naive AIPW", "ATE", "no confounding beyond the covariates", naive_aipw.estimate),
}


def choose_methods(names: Iterable[str] | None, folds: int) -> tuple[str, ...]:
    if names is None:
        names = METHODS
    is_list = isinstance(names, Iterable) and not isinstance(names, str)
    chosen = tuple(dict.fromkeys(map(str, names if is_list else [names])))
    unknown = [name for name in chosen if name not in METHODS]
    if unknown or not chosen:
        cause = f"There is no method {unknown[0]!r}" if unknown else "No method is chosen"
        raise InputError(f"{cause}. Choose from {', '.join(METHODS)}.")
    if "piv_efficient" in chosen and folds < 3:
        raise InputError("piv_efficient splits the data three ways. Use at least 3 folds, or leave it out.")
    return chosen


def run_method(name: str, fits: Sequence[CrossFit]) -> tuple[Estimate, list[Linearised]]:
    """The pooled estimate, and the splits behind it."""
    splits = []
    for fit in fits:
        outcome = METHODS[name].run(fit)
        if isinstance(outcome, Estimate):
            return outcome, []
        splits.append(outcome)
    return pool(fits[0].study, splits), splits
