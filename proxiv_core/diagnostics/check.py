"""What one diagnostic reports, the thresholds that several share, and the register of the functions that run them.

A check reads a fitted analysis, its `Effects`, and looks for one reason to doubt *the answer*. That is what the
analysis reports for the average treatment effect: an estimate if the data support one, and otherwise only a range. An
estimate needs *proxies*, which are earlier measures of a latent trait, and *bridges*, which are the functions of them
that carry the compliers' effect over to everyone. An analysis with proxies has `ProximalEffects`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from proxiv_core.errors import Caution, Remedy, Severity, Surface
from proxiv_core.fitting.scores import Estimate
from proxiv_core.inference.effects import Effects, ProximalEffects
from proxiv_core.numerics import TINY

Topic = Literal["proxies", "instrument", "bridges"]
Scale = Literal["F", "p-value", "share", "standard errors"]

# The significance level of a check's test, over all the comparisons that it makes. It is a judgement, and stricter than
# the usual 5% because several checks are read at once, and each failure gives a warning.
CHECK_LEVEL = 0.01

# A shift of the estimate by less than this many standard errors is tolerated. A 95% interval that is off by that much
# still covers 92% of the time.
TOLERATED_SHIFT = 0.5


def in_standard_errors(amount: float, of: Estimate) -> float:
    return float(amount) / max(of.std_error, TINY)


@dataclass(frozen=True)
class Gauge:
    """The number that a check judged, and the threshold that it was judged against, for a page to draw.

    Give exactly one of `at_least` and `at_most`. Where `value` is the largest in size of several signed numbers,
    `parts` holds them with their labels.
    """

    scale: Scale
    value: float
    at_least: float | None = None
    at_most: float | None = None
    parts: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True)
class Check:
    """What one diagnostic found. A pass means only that it found nothing.

    Attributes without a description here are private.

    Attributes
    ----------
    code : str
        A stable name, for programs. A warning that comes from this check has the same one.
    title, verdict, advice : str
        The check's name, what it found, and what to try next, in plain words.
    passed : bool
        Whether it found nothing to look into.
    topic : {"proxies", "instrument", "bridges"}
        What it is about.
    severity : {"serious", "caution", "note"} or None
        That of the warning that a failure gives. A serious one stands beside the answer. None means a caution, or a
        note if the answer does not rest on what was checked.
    gist : str
        A failure in about ten words.
    assumption : str
        The row of `Diagnostics.assumptions` that a failure puts in doubt, if any.

    Examples
    --------
    >>> import proxiv_core as px
    >>> world = px.World()
    >>> result = px.analyze(world.sample(1000, 0), world.roles(), px.Settings(repeats=1), ["piv"])
    >>> {check.code: check.passed for check in result.diagnostics.checks}["weak_instrument"]
    True
    """

    code: str
    title: str
    passed: bool
    verdict: str
    remedy: Remedy | str = field(compare=False)
    topic: Topic
    severity: Severity | None = None
    gist: str = ""
    assumption: str = ""
    advice: str = "Nothing to change."
    gauge: Gauge | None = field(default=None, compare=False, kw_only=True)
    # A sentence on why the check could not have found anything in this study. It is then never shown as passed.
    cannot_tell: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "passed", bool(self.passed))  # it may have been given as NumPy's boolean
        # The caller's `advice` is for a pass. After a failure, the remedy takes its place.
        object.__setattr__(self, "advice", self.advice_for("library"))

    def __repr__(self) -> str:
        return f"Check({self.code!r}, passed={self.passed}, verdict={self.verdict!r})"

    def advice_for(self, surface: Surface) -> str:
        """Return the advice, worded for the "library", the "app" or the "command"."""
        return self.advice if self.passed else self._worded_remedy.after("", surface)

    def as_warning(self, unless_stated: Severity = "caution") -> Caution | None:
        """Return the warning that the check adds to a result, or None if it passed.

        `unless_stated` is the severity to use if the check states none.
        """
        if self.passed:
            return None
        return Caution(self.code, self.verdict, self.severity or unless_stated, self._worded_remedy, self.gist)

    @property
    def _worded_remedy(self) -> Remedy:
        return self.remedy if isinstance(self.remedy, Remedy) else Remedy(self.remedy)


_UNUSED_BRIDGES = (
    "The answer does not use the bridges, because the proxies carry no estimate. Bridges from weak proxies pass such "
    "checks easily, so this says nothing in their favour."
)
_ALWAYS: list[Callable[[Effects], Check | None]] = []
_WITH_PROXIES: list[Callable[[ProximalEffects], Check | None]] = []


def check(function: Callable[[Effects], Check | None]) -> Callable[[Effects], Check | None]:
    """Register a function as a check of every analysis. The function returns None where it does not apply."""
    _ALWAYS.append(function)
    return function


def proxy_check(function: Callable[[ProximalEffects], Check | None]) -> Callable[[ProximalEffects], Check | None]:
    """Register a function as a check of every analysis that has proxies."""
    _WITH_PROXIES.append(function)
    return function


def run_checks(effects: Effects, *others: Check | None) -> tuple[Check, ...]:
    """Run every registered check. Return those that apply, together with any `others`, in the order for reading."""
    results = [*others, *(function(effects) for function in _ALWAYS)]
    if isinstance(effects, ProximalEffects):
        results += [function(effects) for function in _WITH_PROXIES]

    checks = []
    for result in results:
        if result is None:
            continue
        # `effects.verdict` is the answer. If it holds no estimate, the bridges played no part in it.
        if result.topic == "bridges" and not effects.verdict.estimate:
            result = replace(result, cannot_tell=_UNUSED_BRIDGES)
        checks.append(result)
    return tuple(sorted(checks, key=_reading_order))


def _reading_order(result: Check) -> tuple[int, bool, str]:
    """Sort by topic and then by code, but lead each topic with its check for a weak instrument or weak proxies.

    The order in which the checks were registered depends on the imports, and so must not matter.
    """
    is_of_strength = result.code.startswith("weak")
    return get_args(Topic).index(result.topic), not is_of_strength, result.code
