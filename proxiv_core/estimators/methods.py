"""The methods: what each is called, whom it is about, what it assumes, and how to run it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from proxiv_core.errors import InputError, Remedy
from proxiv_core.estimators import (
    adjoint,
    augmented,
    doubly_robust,
    efficient,
    icsw,
    linear_mte,
    naive_aipw,
    pcl,
    primal,
    wald,
)
from proxiv_core.fitting.crossfit import CrossFit
from proxiv_core.fitting.scores import Estimate, Linearised, aggregate_splits
from proxiv_core.fitting.splits import side_by_side
from proxiv_core.study import Study

_PROXIMAL = "a valid instrument and two separate proxies of the latent trait"


@dataclass(frozen=True)
class Method:
    """`run` gives one split's row scores; or, if the method `runs_once`, the finished estimate.

    `description` names it in a paper's methods paragraph, with its citation, and `gloss` explains it to a newcomer.
    `note` says what a reader must know of its figures in a study, such as why one is missing.
    """

    label: str
    estimand: str
    assumes: str
    run: Callable[[CrossFit], Any]
    source: str
    description: str
    gloss: str
    needs_proxies: bool = True
    has_interval: bool = True
    runs_once: bool = False
    note: Callable[[Study], str | None] = lambda _: None

    @property
    def about(self) -> str:
        return "compliers" if self.estimand == "LATE" else "everyone"


def _from_the_paper(name: str, run: Callable[[CrossFit], Linearised], gloss: str, only_bridge: str = "") -> Method:
    description = f"the {name} proximal estimator (Yao and Yin 2026)"
    method = Method(f"Proximal IV, {name}", "ATE", _PROXIMAL, run, "the paper's", description, gloss)
    if not only_bridge:
        return method
    note = (
        f"The {name} estimate has no interval: the spread of its scores leaves out the error in fitting the "
        f"{only_bridge} bridge, so an interval built on it would be too narrow."
    )
    assumes = f"{_PROXIMAL}; a right {only_bridge} bridge"
    return replace(method, assumes=assumes, has_interval=False, note=lambda _: note)


METHODS = {
    "piv": Method(
        "Proximal IV",
        "ATE",
        _PROXIMAL,
        augmented.estimate,
        "ours",
        "ProxIV's augmented form of the proximal instrumental variable estimator (Yao and Yin 2026)",
        "It carries the compliers' effect to everyone through two bridges, which are functions of the proxies that "
        "stand in for each person's effect and chance of complying.",
    ),
    "piv_efficient": _from_the_paper(
        "efficient", efficient.estimate, "It uses both bridges, and a further regression to remove noise."
    ),
    "piv_dr": _from_the_paper(
        "doubly robust", doubly_robust.estimate, "It uses both bridges, and is right if either one is."
    ),
    "piv_primal": _from_the_paper(
        "primal",
        primal.estimate,
        "It averages the outcome bridge, which stands in for each person's effect.",
        "outcome",
    ),
    "piv_adjoint": _from_the_paper(
        "adjoint",
        adjoint.estimate,
        "It weights compliers by the compliance bridge, so that they stand for everyone.",
        "compliance",
    ),
    "wald": Method(
        "AIPW Wald",
        "LATE",
        "a valid instrument",
        wald.estimate,
        "Tan (2006)",
        "an augmented inverse-probability-weighted Wald ratio (Tan 2006)",
        "It divides the AIPW intention to treat by the complier share. Both are estimated by augmented inverse "
        "probability weighting (AIPW), which joins a regression to weights for the assignment probability.",
        needs_proxies=False,
    ),
    "icsw": Method(
        "ICSW",
        "ATE",
        "a valid instrument; no latent trait behind both compliance and benefit",
        icsw.estimate,
        "Aronow and Carnegie (2013)",
        "inverse compliance score weighting (Aronow and Carnegie 2013)",
        "Inverse compliance score weighting (ICSW) gives more weight to compliers whose recorded characteristics "
        "make complying rare.",
        needs_proxies=False,
        runs_once=True,
        note=icsw.note,
    ),
    "pcl": Method(
        "Proximal causal learning",
        "ATE",
        "proxies that are negative controls for all confounding",
        pcl.estimate,
        "Ghassami et al. (2022)",
        "proximal causal learning (Ghassami et al. 2022; Cui et al. 2024)",
        "It ignores the instrument, and asks the proxies to remove all confounding between treated and untreated.",
    ),
    "naive_aipw": Method(
        "Naive AIPW",
        "ATE",
        "no confounding beyond the covariates",
        naive_aipw.estimate,
        "Robins, Rotnitzky and Zhao (1994)",
        "augmented inverse probability weighting that ignores the instrument (Robins, Rotnitzky and Zhao 1994)",
        "It ignores the instrument, and compares the treated with the untreated by augmented inverse probability "
        "weighting (AIPW) on the covariates.",
        needs_proxies=False,
    ),
    "linear_mte": Method(
        "Linear marginal treatment effect",
        "ATE",
        "a valid instrument; outcomes that change in a straight line from the keenest to the most reluctant",
        linear_mte.estimate,
        "Brinch, Mogstad and Wiswall (2017)",
        "extrapolation by a linear marginal treatment effect (Brinch, Mogstad and Wiswall 2017)",
        "It draws a straight line through always-takers, compliers and never-takers.",
        needs_proxies=False,
        runs_once=True,
        note=linear_mte.why_not,
    ),
}
DEFAULT_METHODS = tuple(name for name in METHODS if name != "linear_mte")


def choose_methods(names: Iterable[str] | None, folds: int, has_proxies: bool = True) -> tuple[str, ...]:
    possible = [name for name, method in METHODS.items() if has_proxies or not method.needs_proxies]
    if names is None:
        names = [name for name in DEFAULT_METHODS if name in possible]
    is_list = isinstance(names, Iterable) and not isinstance(names, str)
    chosen = tuple(dict.fromkeys(map(str, names if is_list else [names])))
    unknown = [name for name in chosen if name not in METHODS]
    if unknown or not chosen:
        cause = f"There is no method {unknown[0]!r}" if unknown else "No method is chosen"
        remedy = Remedy(f"Choose from {', '.join(possible)}.", "Choose at least one on the Results page.")
        raise InputError(f"{cause}.", code="bad_method", remedy=remedy)
    if lacking := [name for name in chosen if name not in possible]:
        raise InputError(
            f"The method {lacking[0]} needs proxies, and none are given. Give a proxy on each side, or choose from "
            f"{', '.join(possible)}.",
            code="needs_proxies",
        )
    if "piv_efficient" in chosen and folds < 3:
        raise InputError(
            "piv_efficient splits the data three ways. Use at least 3 folds, or leave it out.", code="bad_setting"
        )
    return chosen


def run_method(name: str, fits: Sequence[CrossFit]) -> tuple[Estimate, list[Linearised]]:
    """The joined estimate, and the splits behind it."""
    method = METHODS[name]
    if method.runs_once:
        return method.run(fits[0]), []
    splits = side_by_side(method.run, fits)
    return aggregate_splits(fits[0].study, splits, fits[0].aggregation), splits
