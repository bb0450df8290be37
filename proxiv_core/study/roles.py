"""Which column plays which part."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from numbers import Real

from proxiv_core.errors import InputError

_LISTS = ("treatment_proxies", "outcome_proxies", "covariates", "strata", "categorical")
# A design column may also be adjusted for, and a study may randomise within its clusters.
_MAY_SHARE = [{"covariate", role} for role in ("stratum", "cluster", "weights", "propensity")] + [
    {"stratum", "cluster"},
    {"stratum", "weights"},
]


@dataclass(frozen=True, kw_only=True)
class Roles:
    """The part each column plays.

    The instrument's propensity is the share assigned within `strata`, or `propensity` (a number or a
    column); with neither it is estimated. `categorical` names numeric columns whose values are only
    labels. `counts_as_one` maps a two-level column to the level that counts as 1.
    """

    outcome: str
    treatment: str
    instrument: str
    treatment_proxies: Sequence[str]
    outcome_proxies: Sequence[str]
    covariates: Sequence[str] = ()
    strata: Sequence[str] = ()
    propensity: float | str | None = None
    cluster: str | None = None
    weights: str | None = None
    categorical: Sequence[str] = ()
    counts_as_one: Mapping[str, str | float | bool] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for name in _LISTS:
            object.__setattr__(self, name, _as_names(getattr(self, name)))
        if not isinstance(self.counts_as_one, Mapping):
            raise InputError("counts_as_one must map a column to a level, such as {'arm': 'B'}.")
        object.__setattr__(self, "counts_as_one", dict(self.counts_as_one))
        self._check_complete()
        self._check_propensity()
        self._check_one_role_each()

    def assignments(self) -> list[tuple[str, str]]:
        """Every (role, column) pair, with the role in plain words."""
        pairs = [
            ("outcome", self.outcome),
            ("treatment", self.treatment),
            ("instrument", self.instrument),
            *(("treatment-side proxy", name) for name in self.treatment_proxies),
            *(("outcome-side proxy", name) for name in self.outcome_proxies),
            *(("covariate", name) for name in self.covariates),
            *(("stratum", name) for name in self.strata),
            ("propensity", self.propensity if isinstance(self.propensity, str) else None),
            ("cluster", self.cluster),
            ("weights", self.weights),
        ]
        return [(role, name) for role, name in pairs if name is not None]

    def _check_complete(self) -> None:
        for role in ("outcome", "treatment", "instrument", "treatment_proxies", "outcome_proxies"):
            if getattr(self, role) in (None, ()):
                raise InputError(f"No column is given for {role}. Name one.")
        for role, name in [*self.assignments(), *(("categorical", name) for name in self.categorical)]:
            if not isinstance(name, str):
                raise InputError(f"The {role} is {name!r}. Give the name of one column, as text.")

    def _check_propensity(self) -> None:
        if self.propensity is None:
            return
        if self.strata:
            raise InputError("Both strata and a propensity are given. Strata set the propensity, so give only one.")
        if not isinstance(self.propensity, str):
            if not isinstance(self.propensity, Real) or not 0 < self.propensity < 1:
                raise InputError(
                    f"The propensity is {self.propensity!r}. It is the chance of being assigned, so give a "
                    "number strictly between 0 and 1, or the name of a column."
                )
            object.__setattr__(self, "propensity", float(self.propensity))

    def _check_one_role_each(self) -> None:
        for (role, name), (other_role, other_name) in combinations(self.assignments(), 2):
            if name == other_name and {role, other_role} not in _MAY_SHARE:
                raise InputError(
                    f"The column '{name}' is given twice, as {role} and as {other_role}. Keep it in one role."
                )


def _as_names(value: object) -> tuple[object, ...]:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
