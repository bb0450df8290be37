"""The list of methods: what each is called, whom it is about, what it assumes, whom it cites, and how to run it.

Each method estimates an average treatment effect in an experiment with noncompliance, for everyone (the ATE) or for
compliers (the LATE). The "piv" methods are proximal instrumental variable estimators, which use two proxies of a latent
trait. The others are for comparison. A *split* (`CrossFit`) is one random partition of the rows for cross-fitting. Most
methods run on several splits, and return for each a `Linearised`: an estimate with its influence function.

To add a method, write its estimator in a file of its own, and give it an entry in `METHODS`. Add any new work that it
cites to `reporting/text/references.py`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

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


@dataclass(frozen=True, kw_only=True)
class Method:
    """One estimator, and all that the reports say of it.

    Attributes
    ----------
    label
        Its short name, for tables and figures.
    name_in_prose
        What a paper's methods paragraph calls it.
    cites
        The works that such a paragraph cites for it, as "Tan 2006". There must be at least one, and a test holds each
        to an entry in the list of references.
    source
        Whom the exported table of estimates credits.
    gloss
        An explanation for a newcomer.
    is_default
        Whether it runs when no methods are named. That changes every user's output and waiting time, so each method
        must say so itself.
    run
        It is given one split, and returns a `Linearised`. If the method `runs_once`, it returns a finished `Estimate`.
    runs_once
        Whether it uses only the first split, and makes its own interval.
    note
        It says what a reader must know of the method's figures in a study, such as why one is missing.
    """

    label: str
    name_in_prose: str
    cites: tuple[str, ...]
    source: str
    gloss: str
    estimand: Literal["ATE", "LATE"]
    assumes: str
    is_default: bool
    run: Callable[[CrossFit], Any]
    needs_proxies: bool = True
    has_interval: bool = True
    runs_once: bool = False
    note: Callable[[Study], str | None] = lambda _: None

    def __post_init__(self) -> None:
        if not self.cites:
            raise ValueError(f"The method {self.label!r} must cite the work that it comes from.")

    @property
    def description(self) -> str:
        """Its name in prose, with its citation."""
        return f"{self.name_in_prose} ({'; '.join(self.cites)})"

    @property
    def about(self) -> str:
        """Whose average effect it estimates."""
        return "compliers" if self.estimand == "LATE" else "everyone"


_PROXIMAL_ASSUMPTIONS = "a valid instrument and two separate proxies of the latent trait"
_THE_PAPER = ("Yao and Yin 2026",)


def _why_no_interval(estimator: str, bridge: str) -> str:
    return (
        f"The {estimator} estimate has no interval: the spread of its scores leaves out the error in fitting the "
        f"{bridge} bridge, so an interval built on it would be too narrow."
    )


METHODS = {
    "piv": Method(
        label="Proximal IV",
        name_in_prose="ProxIV's augmented form of the proximal instrumental variable estimator",
        cites=_THE_PAPER,
        source="ours",
        gloss="It carries the compliers' effect to everyone through two bridges, which are functions of the proxies "
        "that stand in for each person's effect and chance of complying.",
        estimand="ATE",
        assumes=_PROXIMAL_ASSUMPTIONS,
        is_default=True,
        run=augmented.estimate,
    ),
    "piv_efficient": Method(
        label="Proximal IV, efficient",
        name_in_prose="the efficient proximal estimator",
        cites=_THE_PAPER,
        source="the paper's",
        gloss="It uses both bridges, and a further regression to remove noise.",
        estimand="ATE",
        assumes=_PROXIMAL_ASSUMPTIONS,
        is_default=True,
        run=efficient.estimate,
    ),
    "piv_dr": Method(
        label="Proximal IV, doubly robust",
        name_in_prose="the doubly robust proximal estimator",
        cites=_THE_PAPER,
        source="the paper's",
        gloss="It uses both bridges, and is right if either one is.",
        estimand="ATE",
        assumes=_PROXIMAL_ASSUMPTIONS,
        is_default=True,
        run=doubly_robust.estimate,
    ),
    "piv_primal": Method(
        label="Proximal IV, primal",
        name_in_prose="the primal proximal estimator",
        cites=_THE_PAPER,
        source="the paper's",
        gloss="It averages the outcome bridge, which stands in for each person's effect.",
        estimand="ATE",
        assumes=f"{_PROXIMAL_ASSUMPTIONS}; a right outcome bridge",
        is_default=True,
        run=primal.estimate,
        has_interval=False,
        note=lambda _: _why_no_interval("primal", "outcome"),
    ),
    "piv_adjoint": Method(
        label="Proximal IV, adjoint",
        name_in_prose="the adjoint proximal estimator",
        cites=_THE_PAPER,
        source="the paper's",
        gloss="It weights compliers by the compliance bridge, so that they stand for everyone.",
        estimand="ATE",
        assumes=f"{_PROXIMAL_ASSUMPTIONS}; a right compliance bridge",
        is_default=True,
        run=adjoint.estimate,
        has_interval=False,
        note=lambda _: _why_no_interval("adjoint", "compliance"),
    ),
    "wald": Method(
        label="AIPW Wald",
        name_in_prose="an augmented inverse-probability-weighted Wald ratio",
        cites=("Tan 2006",),
        source="Tan (2006)",
        gloss="It divides the AIPW intention to treat by the complier share. Both are estimated by augmented inverse "
        "probability weighting (AIPW), which joins a regression to weights for the assignment probability.",
        estimand="LATE",
        assumes="a valid instrument",
        is_default=True,
        run=wald.estimate,
        needs_proxies=False,
    ),
    "icsw": Method(
        label="ICSW",
        name_in_prose="inverse compliance score weighting",
        cites=("Aronow and Carnegie 2013",),
        source="Aronow and Carnegie (2013)",
        gloss="Inverse compliance score weighting (ICSW) gives more weight to compliers whose recorded characteristics "
        "make complying rare.",
        estimand="ATE",
        assumes="a valid instrument; no latent trait behind both compliance and benefit",
        is_default=True,
        run=icsw.estimate,
        needs_proxies=False,
        runs_once=True,
        note=icsw.note,
    ),
    "pcl": Method(
        label="Proximal causal learning",
        name_in_prose="proximal causal learning",
        cites=("Ghassami et al. 2022", "Cui et al. 2024"),
        source="Ghassami et al. (2022)",
        gloss="It ignores the instrument, and asks the proxies to remove all confounding between treated and "
        "untreated.",
        estimand="ATE",
        assumes="proxies that are negative controls for all confounding",
        is_default=True,
        run=pcl.estimate,
    ),
    "naive_aipw": Method(
        label="Naive AIPW",
        name_in_prose="augmented inverse probability weighting that ignores the instrument",
        cites=("Robins, Rotnitzky and Zhao 1994",),
        source="Robins, Rotnitzky and Zhao (1994)",
        gloss="It ignores the instrument, and compares the treated with the untreated by augmented inverse probability "
        "weighting (AIPW) on the covariates.",
        estimand="ATE",
        assumes="no confounding beyond the covariates",
        is_default=True,
        run=naive_aipw.estimate,
        needs_proxies=False,
    ),
    "linear_mte": Method(
        label="Linear marginal treatment effect",
        name_in_prose="extrapolation by a linear marginal treatment effect",
        cites=("Brinch, Mogstad and Wiswall 2017",),
        source="Brinch, Mogstad and Wiswall (2017)",
        gloss="It draws a straight line through always-takers, compliers and never-takers.",
        estimand="ATE",
        assumes="a valid instrument; outcomes that change in a straight line from the keenest to the most reluctant",
        is_default=False,
        run=linear_mte.estimate,
        needs_proxies=False,
        runs_once=True,
        note=linear_mte.why_not,
    ),
}
DEFAULT_METHODS = tuple(name for name, method in METHODS.items() if method.is_default)


def choose_methods(names: Iterable[str] | None, folds: int, has_proxies: bool = True) -> tuple[str, ...]:
    """Check a user's choice of methods, and return their names without repeats.

    `names` may also be a single name, or None for the default methods that the study allows.
    """
    possible = [name for name, method in METHODS.items() if has_proxies or not method.needs_proxies]
    if names is None:
        names = [name for name in DEFAULT_METHODS if name in possible]
    elif isinstance(names, str) or not isinstance(names, Iterable):
        names = [names]
    chosen = tuple(dict.fromkeys(str(name) for name in names))

    remedy = Remedy(f"Choose from {', '.join(possible)}.", "Choose at least one on the Results page.")
    if not chosen:
        raise InputError("No method is chosen.", code="bad_method", remedy=remedy)
    for name in chosen:
        if name not in METHODS:
            raise InputError(f"There is no method {name!r}.", code="bad_method", remedy=remedy)
    for name in chosen:
        if name not in possible:
            raise InputError(
                f"The method {name} needs proxies, and none are given. Give a proxy on each side, or choose from "
                f"{', '.join(possible)}.",
                code="needs_proxies",
            )
    if "piv_efficient" in chosen and folds < 3:
        raise InputError(
            "piv_efficient splits the data three ways. Use at least 3 folds, or leave it out.", code="bad_setting"
        )
    return chosen


def run_method(name: str, fits: Sequence[CrossFit]) -> tuple[Estimate, list[Linearised]]:
    """Run a method on these splits. Return the combined estimate, and each split's own unless the method runs once."""
    method = METHODS[name]
    first = fits[0]
    if method.runs_once:
        return method.run(first), []
    splits = side_by_side(method.run, fits)
    return aggregate_splits(first.study, splits, first.aggregation), splits
