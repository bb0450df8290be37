"""Effects within groups of one analysis, from its row scores and with no refit; and who the compliers are."""

from dataclasses import asdict, dataclass
from functools import cache, cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from proxiv_core.fitting.cells import Cells
from proxiv_core.fitting.joint_tests import equality_test
from proxiv_core.fitting.scores import Estimate, ratio_of, t_interval, with_interval
from proxiv_core.inference.effects import Effects, ProximalEffects, first_stage_f
from proxiv_core.study import Study, Variable
from proxiv_core.study.design import WEAK_F
from proxiv_core.study.study import MISSING_LEVEL
from proxiv_core.study.variance import noise_by_arm

# The textbook rules for a normal approximation: 30 observations, and 10 of each kind.
FEWEST_UNITS = 30
_FEWEST_OF_A_KIND = 10
# With fewer, Satterthwaite's approximation is unreliable (Tipton, 2015).
_FEWEST_DEGREES_OF_FREEDOM = 4
# A number with no more values than this, such as a rating, has a group for each.
_MOST_VALUES = 6

TYPES = ("compliers", "never_takers", "always_takers")
LEFT_OUT = -1

Shortfall = Literal["people", "arm", "clusters", "compliers", "events"]
_NOTES: dict[Shortfall, str] = {
    "people": "too small for an estimate",
    "arm": "too small in one arm for an estimate",
    "clusters": "too few clusters for an estimate",
    "compliers": "too few compliers for an estimate",
    "events": "the outcome varies too little for an estimate",
}
_UNSUPPORTED = "unsupported: the proxies or the instrument are weak"


class Groups(NamedTuple):
    """`codes` gives each row's place among the `levels`. Rows with no value are in the last, `MISSING_LEVEL`.

    `bands` holds the lowest and highest value in each level, where a number was cut up.
    """

    levels: tuple[str, ...]
    codes: np.ndarray
    bands: tuple[tuple[float, float], ...] = ()


def groups_of(variable: Variable, weights: np.ndarray) -> Groups:
    """A category's levels, or a number's weighted quarters. A row of no weight gets a group, but shapes none."""
    if variable.levels:
        return Groups(variable.levels, variable.values)
    counts = ~variable.missing & (weights > 0)
    values = variable.values[counts]
    distinct = tops = np.unique(values)
    if len(distinct) > _MOST_VALUES:
        tops = np.unique(np.quantile(values, [0.25, 0.5, 0.75, 1], weights=weights[counts], method="inverted_cdf"))
    next_above = distinct[np.searchsorted(distinct, tops[:-1]) + 1]
    bands = tuple(zip([*distinct[:1], *next_above], tops, strict=True))
    ends = {end for band in bands for end in band}
    # Six digits, unless that would give two ends one name, as with dates that are written 20240131.
    digits = ".6g" if len({f"{end:.6g}" for end in ends}) == len(ends) else ".17g"
    levels = [f"{low:{digits}}" if low == high else f"{low:{digits}} to {high:{digits}}" for low, high in bands]
    codes = np.searchsorted(tops[:-1], variable.values)
    if variable.missing.any():
        codes[variable.missing] = len(levels)
        levels.append(MISSING_LEVEL)
    return Groups(tuple(levels), codes, bands)


@dataclass(frozen=True, eq=False)
class RowScores:
    """Arrays by row, whose means in any group that was fixed before assignment are that group's own figures.

    The mean of `uptake` is the complier share, that of `itt` the intention to treat, and that of `control` the mean
    outcome if no one were assigned. `ate` is `piv`'s score. Its mean is a group's average treatment effect only where
    the bridges' covariates define the group. `propensity` is the assignment probability.
    """

    study: Study
    propensity: np.ndarray
    uptake: np.ndarray
    itt: np.ndarray
    control: np.ndarray
    ate: np.ndarray | None = None

    @classmethod
    def of(cls, effects: Effects) -> Self:
        """Those of an analysis, which are adjusted as its own estimates are."""
        return cls(
            study=effects.study,
            propensity=effects.propensity,
            uptake=effects.wald_contrasts.uptake,
            itt=effects.wald_contrasts.outcome,
            control=effects.cells.centre + effects.cells.totals[0].sum(axis=0),
            ate=np.mean(effects.scores, axis=0) if isinstance(effects, ProximalEffects) else None,
        )

    @classmethod
    def unadjusted(cls, study: Study) -> Self:
        """Those of a known assignment probability alone. Every figure is then a weighted mean of the recorded values.

        The score of V in arm r is m + 1{R = r}(V − m)/P(R = r), where m is that arm's weighted mean.
        """
        assert study.propensity is not None and not study.awaits_adjustment

        def in_arm(values: np.ndarray, inverse_chance: np.ndarray) -> np.ndarray:
            mean = np.average(values, weights=study.weights * inverse_chance)
            return mean + inverse_chance * (values - mean)

        assigned = study.instrument / study.propensity
        control = (1 - study.instrument) / (1 - study.propensity)
        return cls(
            study=study,
            propensity=study.propensity,
            uptake=in_arm(study.treatment, assigned) - in_arm(study.treatment, control),
            itt=in_arm(study.outcome, assigned) - in_arm(study.outcome, control),
            control=in_arm(study.outcome, control),
        )

    @cached_property
    def chance_of_own_arm(self) -> np.ndarray:
        return np.where(self.study.instrument == 1, self.propensity, 1 - self.propensity)


@dataclass(frozen=True)
class GroupEffects:
    """One group's figures. `shortfall` says what it has too few of, where some of them are withheld."""

    n: int
    shortfall: Shortfall | None
    complier_share: Estimate | None = None
    control_mean: float = np.nan
    assigned_mean: float = np.nan
    late: Estimate | None = None
    ate: Estimate | None = None

    @classmethod
    def of_everyone(cls, effects: Effects) -> Self:
        """The analysis's own figures, with the ATE only where its answer is an estimate."""
        control_mean = effects.control_mean.estimate
        return cls(
            n=effects.study.n,
            shortfall=None if effects.has_strong_instrument else "compliers",
            complier_share=effects.complier_share,
            control_mean=control_mean,
            assigned_mean=control_mean + effects.intention_to_treat.estimate,
            late=effects.late if effects.has_strong_instrument else None,
            ate=effects.verdict.estimate,
        )


class Comparison(NamedTuple):
    """`p_values` test that the groups are equal in "complier_share", "late" and "ate", where that can be tested."""

    groups: tuple[GroupEffects, ...]
    p_values: dict[str, float]


def compare_groups(scores: RowScores, codes: np.ndarray, count: int, tested: int | None = None) -> Comparison:
    """The figures of `count` groups, and tests that the first `tested` of them are equal. By default that is all.

    `codes` gives each row's group, or `LEFT_OUT`. A group's local average treatment effect (LATE) is the ratio
    ITT/p of its intention to treat to its complier share, with the influence function (φ_ITT − LATE·φ_p)/p. Its
    intervals use its own degrees of freedom, and the tests allow for clusters and blocks that the groups share.
    """
    study = scores.study
    split = _Split(scores, codes, count)
    shares = split.means(scores.uptake)
    itts = split.means(scores.itt)
    controls = split.means(scores.control).estimates
    found = {"complier_share": shares, "late": split.ratios(itts, shares)}
    if scores.ate is not None:
        found["ate"] = split.means(scores.ate)
    covariances = {name: split.covariance(means) for name, means in found.items()}
    degrees_of_freedom = dict.fromkeys(found, _DegreesOfFreedom(study, split.members, study.outcome))
    degrees_of_freedom["complier_share"] = _DegreesOfFreedom(study, split.members, study.treatment)

    def group_effects(group: int) -> GroupEffects:
        member = split.members[group]
        n = int(member.sum())
        if n < FEWEST_UNITS:
            return GroupEffects(n, "people")
        if split.rows_by_arm[group].min() < _FEWEST_OF_A_KIND:
            return GroupEffects(n, "arm")
        if degrees_of_freedom["late"].within(group) < _FEWEST_DEGREES_OF_FREEDOM or split.units_by_arm[group].min() < 2:
            return GroupEffects(n, "clusters")

        def estimate(name: str) -> Estimate:
            std_error = float(np.sqrt(covariances[name][group, group]))
            return t_interval(float(found[name].estimates[group]), std_error, degrees_of_freedom[name].within(group))

        share = estimate("complier_share")
        outcomes = float(controls[group]), float(controls[group] + itts.estimates[group])
        # With hardly any compliers the LATE has no interval, and the ATE is only an extrapolation from other groups.
        if first_stage_f(share) < WEAK_F:
            return GroupEffects(n, "compliers", share, *outcomes)
        if _events(study.outcome[member]) < _FEWEST_OF_A_KIND:
            return GroupEffects(n, "events", share, *outcomes)
        return GroupEffects(n, None, share, *outcomes, estimate("late"), estimate("ate") if "ate" in found else None)

    groups = tuple(map(group_effects, range(count)))
    p_values = {}
    for name, means in found.items():
        among = tuple(place for place, group in enumerate(groups[:tested]) if getattr(group, name))
        if len(among) < 2:
            continue
        covariance = covariances[name][np.ix_(among, among)]
        test = equality_test(means.estimates[list(among)], covariance, degrees_of_freedom[name].between(among))
        if np.isfinite(test.p_value):
            p_values[name] = test.p_value
    return Comparison(groups, p_values)


def balance_p_value(scores: RowScores, codes: np.ndarray) -> float:
    """Test that the groups are equal in the mean of R − π, as they are if they were fixed before a sound lottery."""
    study = scores.study
    surplus = study.instrument - scores.propensity
    large = np.flatnonzero(np.bincount(codes) >= FEWEST_UNITS)
    if len(large) < 2:
        return np.nan
    members = codes == large[:, None]
    means = [ratio_of(study, surplus * member, member) for member in members]
    covariance = study.covariance_of_mean(np.array([mean.influence for mean in means]))
    estimates = np.array([mean.estimate for mean in means])
    return equality_test(estimates, covariance, study.design.degrees_of_freedom_between(members)).p_value


def ate_table(effects: ProximalEffects, covariate: Variable) -> pd.DataFrame:
    """The ATE within each of a covariate's groups. A group that allows none gets a note instead."""
    levels, codes, _ = groups_of(covariate, effects.study.weights)
    groups = compare_groups(RowScores.of(effects), codes, len(levels), tested=0).groups
    caveat = "" if effects.is_supported else _UNSUPPORTED
    rows = {}
    for level, group in zip(levels, groups, strict=True):
        note = _NOTES[group.shortfall] if group.shortfall else caveat
        rows[level] = {"n": group.n, **asdict(group.ate or Estimate(np.nan)), "note": note}
    return pd.DataFrame.from_dict(rows, orient="index").drop(columns="p_value").rename_axis(covariate.name)


class _Means(NamedTuple):
    """An estimate for each group, and by row of a `_Split` its influence on the estimate of its own group."""

    estimates: np.ndarray
    influence: np.ndarray


class _Split:
    """The rows of a study that are in one of `count` groups. Each is in a cell: twice its group, plus its arm."""

    def __init__(self, scores: RowScores, codes: np.ndarray, count: int) -> None:
        self.study = scores.study
        self.count = count
        self.members = codes == np.arange(count)[:, None]
        self.rows = np.flatnonzero(codes != LEFT_OUT)
        self.group = codes[self.rows]
        self.cell = 2 * self.group + self.study.instrument[self.rows].astype(np.intp)
        self.chance = scores.chance_of_own_arm[self.rows]
        weights = self.study.weights[self.rows] / self.chance
        self.share_of_cell = weights / self._by_cell(weights)[self.cell]
        self.rows_by_arm = self._by_cell(None).reshape(count, 2)
        self.units_by_arm, leverage = self._units()
        # `Study.covariance_of_mean` takes influences on a weighted mean over all the study's rows.
        share_of_study = self.study.weights[self.rows] / self.study.n
        self.scale = self.share_of_cell / share_of_study / np.sqrt(np.maximum(1 - leverage, 1e-12))

    def means(self, scores: np.ndarray) -> _Means:
        """Each group's mean score, with each of its arms weighted to stand for the whole of it (Hájek's estimator).

        By chance, more or fewer of a group are assigned than their probability says. A plain mean of the scores would
        pass that on as noise, and could show 104% complying. So with c the study's mean score, and P the chance of a
        row's own arm, let v = (score − c)·P. The estimate is c + v̄₀ + v̄₁, where v̄ᵣ is the mean of v in the group's
        arm r, weighted by 1/P. A row's influence is its share of that weight times v − v̄ᵣ. It is divided by √(1 − h),
        where h is its unit's share, because a mean of few units lies close to each of them (Bell and McCaffrey, 2002).
        """
        centre = float(self.study.mean(scores))
        values = (scores[self.rows] - centre) * self.chance
        cell_means = self._by_cell(self.share_of_cell * values)
        estimates = centre + cell_means.reshape(self.count, 2).sum(axis=1)
        return _Means(estimates, self.scale * (values - cell_means[self.cell]))

    def ratios(self, numerators: _Means, denominators: _Means) -> _Means:
        # A ratio over nothing is never shown, but must not spoil the other groups' covariance.
        divisors = np.where(denominators.estimates == 0, 1, denominators.estimates)
        estimates = numerators.estimates / divisors
        influence = (numerators.influence - estimates[self.group] * denominators.influence) / divisors[self.group]
        return _Means(estimates, influence)

    def covariance(self, means: _Means) -> np.ndarray:
        """That of the groups' estimates under the study's design, as (count, count)."""
        influence = np.zeros((self.count, self.study.n))
        influence[self.group, self.rows] = means.influence
        return self.study.covariance_of_mean(influence)

    def _units(self) -> tuple[np.ndarray, np.ndarray]:
        """The number of units by (group, arm); and by row, the share of its cell's weight that its unit holds."""
        if self.study.clusters is None:
            return self.rows_by_arm, self.share_of_cell
        part, names = pd.factorize(self.study.clusters[self.rows] * 2 * self.count + self.cell)
        units = np.bincount(names % (2 * self.count), minlength=2 * self.count)
        return units.reshape(self.count, 2), np.bincount(part, self.share_of_cell)[part]

    def _by_cell(self, values: np.ndarray | None) -> np.ndarray:
        return np.bincount(self.cell, values, minlength=2 * self.count)


class _DegreesOfFreedom:
    """Those of the groups' contrasts in one `response`. `members` marks the groups' rows, as (groups, rows).

    Each arm counts by its noise. So where no control is treated, a complier share has those of the assigned alone.
    """

    def __init__(self, study: Study, members: np.ndarray, response: np.ndarray) -> None:
        loadings = study.design.loadings * np.sqrt(noise_by_arm(response, study.instrument))
        # Remembered, since the LATE and the ATE share them.
        self.within = cache(lambda group: study.design.degrees_of_freedom_of(loadings * members[group]))
        self.between = cache(lambda groups: study.design.degrees_of_freedom_between(members[list(groups)], response))


def _events(outcome: np.ndarray) -> int:
    """For a yes-or-no outcome, the count of the rarer answer. For any other, the rows off its floor or its ceiling."""
    return int(min((outcome > outcome.min()).sum(), (outcome < outcome.max()).sum()))


def type_scores(study: Study, cells: Cells, uptake: np.ndarray) -> dict[str, np.ndarray]:
    """Each row's unbiased signal of being of each type. A type that no one shows has zeros."""
    never, always = (
        cells.shares[arm, 1 - arm] * ((study.instrument == arm) & (study.treatment != arm)).any() for arm in (1, 0)
    )
    return dict(zip(TYPES, (uptake, never, always), strict=True))


def complier_profile(study: Study, types: dict[str, np.ndarray]) -> pd.DataFrame:
    """Each trait's mean in a type, E[Vψ]/E[ψ] for its signal ψ. The difference is compliers' less everyone's."""
    rows, uptake = [], types["compliers"]
    for variable in (*study.treatment_proxies, *study.outcome_proxies, *study.covariates):
        for label, values, known in variable.indicators():
            everyone = ratio_of(study, values * known, known)
            compliers = ratio_of(study, values * known * uptake, known * uptake)
            difference = with_interval(study, compliers.minus(everyone))
            spread = np.sqrt(np.average((values - everyone.estimate) ** 2, weights=study.weights * known))
            rows.append(
                (
                    label,
                    everyone.estimate,
                    compliers.estimate,
                    difference.estimate,
                    difference.std_error,
                    spread,
                    *(
                        ratio_of(study, values * known * types[kind], known * types[kind]).estimate
                        for kind in TYPES[1:]
                    ),
                )
            )
    columns = ["variable", "everyone", "compliers", "difference", "std_error", "std_dev", *TYPES[1:]]
    return pd.DataFrame(rows, columns=columns).set_index("variable")
