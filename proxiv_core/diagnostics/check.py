"""One diagnostic's verdict, and the register of the functions that give them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from proxiv_core.errors import Caution, Remedy, Severity, Surface
from proxiv_core.inference.effects import Effects, ProximalEffects

Topic = Literal["proxies", "instrument", "bridges"]
Scale = Literal["F", "p-value", "share", "standard errors"]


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
        object.__setattr__(self, "passed", bool(self.passed))  # not NumPy's
        # The `advice` given is that for a pass. After a failure it is the remedy.
        object.__setattr__(self, "advice", self.advice_for("library"))

    def __repr__(self) -> str:
        return f"Check({self.code!r}, passed={self.passed}, verdict={self.verdict!r})"

    def advice_for(self, surface: Surface) -> str:
        """The advice, worded for the "library", the "app" or the "command"."""
        return self.advice if self.passed else self._worded_remedy.after("", surface)

    def as_warning(self, unless_stated: Severity = "caution") -> Caution | None:
        """The warning that it adds to a result, or None if it passed. `unless_stated` stands for a missing severity."""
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
    """Run it in every analysis. It returns None where it does not apply."""
    _ALWAYS.append(function)
    return function


def proxy_check(function: Callable[[ProximalEffects], Check | None]) -> Callable[[ProximalEffects], Check | None]:
    """Run it in every analysis that has proxies."""
    _WITH_PROXIES.append(function)
    return function


def run_checks(found: Effects, *others: Check | None) -> tuple[Check, ...]:
    """Every registered check that applies, with any `others`, by topic and with the strengths first."""
    checks = [*others, *(function(found) for function in _ALWAYS)]
    if isinstance(found, ProximalEffects):
        checks += [function(found) for function in _WITH_PROXIES]

    def with_its_limits(item: Check) -> Check:
        if item.topic == "bridges" and not found.verdict.estimate:
            return replace(item, cannot_tell=_UNUSED_BRIDGES)
        return item

    def place(item: Check) -> tuple[int, bool, str]:
        # The order must not depend on which module was imported first.
        return get_args(Topic).index(item.topic), not item.code.startswith("weak"), item.code

    return tuple(sorted(map(with_its_limits, filter(None, checks)), key=place))
