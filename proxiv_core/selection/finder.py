"""The search for proxies among candidate columns: its public entry points, its steps, and its result in words.

Proxies are earlier measures of a latent trait that drives both who complies and who gains. They let the compliers'
effect be carried over to everyone. The analysis needs two sets of them, the treatment *side* and the outcome side,
which must move together among compliers. Their *strength* is the F statistic of that covariance, lowered to allow for
the search.

The sides must move together only through the trait. So they must not *share noise* (have correlated measurement
errors), nor be *tied* by construction, as a part and its total are. The *baseline* is the outcome as measured before
assignment, and *placebos* are other earlier columns, which serve only in checks.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import comb

import pandas as pd

from proxiv_core.errors import InputError, Remedy
from proxiv_core.formatting import joined, quoted
from proxiv_core.learning.runtime import one_blas_thread
from proxiv_core.selection.associations import Associations
from proxiv_core.selection.blinded import CovariateAdjustment, blind_study, without_proxies
from proxiv_core.selection.candidates import read_candidates
from proxiv_core.selection.pairs import (
    COLUMNS,
    Fault,
    Pair,
    compliance_in_words,
    evaluate_pair,
    leaving_covariates_in_words,
    missing_in_words,
    ranked,
    strength_in_words,
)
from proxiv_core.selection.recommendation import Recommendation, adopted, recommend
from proxiv_core.study import Roles, Study
from proxiv_core.study.design import WEAK_F
from proxiv_core.study.ties import Ties
from proxiv_core.tables.frames import as_pandas

_WHAT_REMAINS = "the local average treatment effect (LATE), and bounds on the average treatment effect (ATE)."
WITHOUT_PROXIES = Remedy(
    f"Analyse without proxies, by leaving both sides empty: that gives {_WHAT_REMAINS}",
    f"You can run the analysis without proxies: it gives {_WHAT_REMAINS}",
    f"Run proxiv analyze without the proxy flags: it gives {_WHAT_REMAINS}",
)


def suggest_roles(table: pd.DataFrame, roles: Roles, candidates: Iterable[str]) -> Roles:
    """Return the roles with the proxies that ProxIV recommends, or with none.

    The recommendation is every sound measure among the candidates, split into two sides. Measures that share noise or
    go together by construction stay on one side, and `roles.baseline` is never put on the treatment side. The outcome
    is never read. `suggest_proxies` gives the evidence, and the reason for each candidate that is not used.

    Parameters
    ----------
    table : pandas.DataFrame
        The study, with a row for each person. A polars frame serves too.
    roles : Roles
        The design and the covariates. Any proxies in it are disregarded.
    candidates : iterable of str
        Two or more columns that were recorded before assignment.

    Returns
    -------
    Roles
        A copy. Columns that become proxies leave its covariates and placebos, and `suggested_from` lists the
        candidates, so that the analysis allows for the search. If nothing can be recommended, it has no proxies.

    Examples
    --------
    >>> import proxiv_core as px
    >>> table = px.World().sample(3000, seed=1)
    >>> roles = px.Roles(outcome="outcome", treatment="treated", instrument="assigned", covariates=["covariate"])
    >>> roles = px.suggest_roles(table, roles, ["proxy_z", "proxy_w"])
    >>> sorted([*roles.treatment_proxies, *roles.outcome_proxies])
    ['proxy_w', 'proxy_z']
    """
    result = search(table, roles, candidates)
    recommended = result.recommended
    if recommended is None:
        return adopted(roles, treatment_proxies=(), outcome_proxies=(), candidates=())
    return adopted(roles, recommended.treatment_side, recommended.outcome_side, result.candidates)


def suggest_proxies(table: pd.DataFrame, roles: Roles, candidates: Iterable[str]) -> pd.DataFrame:
    """Return the evidence behind `suggest_roles`: the pairs of candidates that could serve alone, best first.

    Parameters
    ----------
    table, roles, candidates
        As for `suggest_roles`. The outcome is never read.

    Returns
    -------
    pandas.DataFrame
        A row for each suggested pair, so it is empty if none is suggested. Its `attrs` hold:

        - "verdict": the conclusion, in words.
        - "candidates": the columns that were searched.
        - "recommended": the two sides and their F, or None.
        - "group": the two sides again if they hold more than a pair, and otherwise None.
        - "set_aside": the reason for each column that cannot be a measure.
        - "left_out": the reason for each other column that is not in the recommendation.
        - "rejected": the pairs that could not serve alone, each with its reason.

    Examples
    --------
    >>> import proxiv_core as px
    >>> table = px.World().sample(3000, seed=1).assign(site=lambda t: t.index % 4)
    >>> roles = px.Roles(outcome="outcome", treatment="treated", instrument="assigned", covariates=["covariate"])
    >>> found = px.suggest_proxies(table, roles, ["proxy_z", "proxy_w", "site"])
    >>> len(found), list(found.attrs["set_aside"])
    (1, ['site'])
    """
    return search(table, roles, candidates).table()


@dataclass(frozen=True, eq=False)
class Search:
    """What a search for proxies found.

    Attributes
    ----------
    study : Study
        The study that was searched, with noise in place of its outcome.
    candidates : tuple of str
        Every column that was offered.
    set_aside : dict
        The reason for each candidate that cannot be a measure.
    pairs : tuple of Pair
        The pairs that were evaluated. Of very many, these are only the most closely related.
    recommended : Recommendation or None
        The proxies to use, if any can be recommended.
    """

    study: Study
    candidates: tuple[str, ...]
    set_aside: dict[str, str]
    pairs: tuple[Pair, ...]
    recommended: Recommendation | None

    @property
    def suggested(self) -> list[Pair]:
        """The pairs that could serve alone, the best first."""
        return ranked([pair for pair in self.pairs if not pair.faults])

    @property
    def rejected(self) -> list[Pair]:
        """The pairs that could not serve alone, the strongest first."""
        return sorted((pair for pair in self.pairs if pair.faults), key=lambda pair: -pair.proxy_f)

    @property
    def left_out(self) -> dict[str, str]:
        """The reason for each candidate that could be a measure, but is not in the recommendation."""
        if self.recommended is None:
            return {}
        accounted_for = {*self.recommended.names, *self.set_aside}
        # `search` may withhold the covariates from the recommendation, which then has no reason to give for them.
        kept_back = "It is a covariate, and is safer left as one."
        reasons = self.recommended.left_out
        return {name: reasons.get(name, kept_back) for name in self.candidates if name not in accounted_for}

    @property
    def unfit(self) -> list[str]:
        """The candidates that cannot be placebos either, since they were set aside or differ between the arms."""
        unbalanced = [name for pair in self.pairs for name in pair.unbalanced]
        return [*self.set_aside, *unbalanced]

    @property
    def ties(self) -> list[str]:
        """A sentence for each evaluated pair that goes together by construction."""
        return [f"{quoted(pair.names)} cannot be a pair: {pair.tie}." for pair in self.pairs if pair.tie]

    @property
    def verdict(self) -> str:
        """The recommendation in words, or the reason that there is none."""
        if self.recommended:
            return _recommendation_in_words(self.recommended)
        if reason := self._obstacle():
            return f"No proxies are recommended: {reason}."
        strongest = self.rejected[0]
        return (
            f"No pair is strong enough, and neither are the candidates together. The best pair, "
            f"{quoted(strongest.names)}, has F = {strongest.proxy_f:.1f} after allowing for {self._pairs_tried()}, "
            f"where {WEAK_F} is needed."
        )

    def evidence(self) -> dict[str, str]:
        """Put the evidence for the recommendation into words, by topic."""
        recommended = self.recommended
        if recommended is None:
            return {}
        strength = strength_in_words(recommended.proxy_f)
        sentences = {
            "Strength": f"Among compliers the two sides move together clearly: {strength}.",
            "Who complies": compliance_in_words(recommended.compliance),
        }
        if len(recommended.names) == 2:
            sentences["Shared noise"] = recommended.first_pair.noise.in_words()
        else:
            sentences["Shared noise"] = (
                "Measures that seem to share noise or a source are kept on the same side. No test can show noise that "
                "all of them share."
            )
        if recommended.missing_share:
            sentences["Missing values"] = f"One or more is {missing_in_words(recommended.missing_share)}."
        if covariates := [name for name in recommended.names if name in self.study.roles.covariates]:
            sentences["Covariates"] = leaving_covariates_in_words(covariates)
        return sentences

    def table(self) -> pd.DataFrame:
        """Build the table that `suggest_proxies` returns."""
        table = pd.DataFrame([pair.record() for pair in self.suggested], columns=list(COLUMNS)).astype(COLUMNS)
        table.attrs = {
            "verdict": self.verdict,
            "candidates": list(self.candidates),
            "recommended": None,
            "group": None,
            "set_aside": dict(self.set_aside),
            "left_out": self.left_out,
            "rejected": [
                {"reason": "; ".join(fault.value for fault in pair.faults), **pair.record()} for pair in self.rejected
            ],
        }
        recommended = self.recommended
        if recommended is None:
            table.attrs["verdict"] = WITHOUT_PROXIES.after(self.verdict, "library")
            return table
        sides = {"treatment_proxies": recommended.treatment_side, "outcome_proxies": recommended.outcome_side}
        table.attrs["recommended"] = {**sides, "proxy_f": recommended.proxy_f}
        if len(recommended.names) > 2:
            table.attrs["group"] = sides
        return table

    @property
    def _usable_count(self) -> int:
        return len(self.candidates) - len(self.set_aside)

    def _pairs_tried(self) -> str:
        if self._usable_count == 2:
            return "the one pair tried"
        return f"the {comb(self._usable_count, 2):,} pairs tried"

    def _obstacle(self) -> str | None:
        """Return a clause that says why nothing is recommended, or None if every pair is simply too weak."""
        if self.study.noncompliance == "none":
            return "everyone complied, so there is nothing for proxies to correct"
        if self._usable_count < 2:
            return "fewer than two of the candidates could be proxies"
        if not self.pairs:
            return "no two candidates vary in enough of the same rows"
        if self.suggested:
            best = self.suggested[0]
            if best.covariates:
                return f"the best pair would take {quoted(best.covariates)} from the covariates, which are safer kept"
            return f"the best pair, {quoted(best.names)}, falls just short of the strength that is needed"

        related = [pair for pair in self.rejected if pair.tie or Fault.WEAK not in pair.faults]
        if not related:
            return None
        if len(related) == 1:
            return f"only {quoted(related[0].names)} move together, but {related[0].status}"
        counts = Counter(pair.status for pair in related).most_common()
        faults = "; ".join(f"in {count} of them, {status}" for status, count in counts)
        return f"of {self._pairs_tried()}, {len(related)} move together, but {faults}"


def _recommendation_in_words(recommended: Recommendation) -> str:
    sides = (
        f"Recommended: {quoted(recommended.treatment_side)} on the treatment side, with "
        f"{quoted(recommended.outcome_side)} on the outcome side."
    )
    second_trait = ""
    if recommended.second_trait:
        second_trait = f"{quoted(recommended.second_trait)} seem to measure a second trait."
    doubts = {
        "untested": "Too few candidates move with them to test for shared noise: judge by their sources.",
        "possible": "They may share some noise: judge by their sources.",
    }
    return joined(sides, second_trait, doubts.get(recommended.first_pair.noise.sign, ""))


@one_blas_thread()
def search(table: pd.DataFrame, roles: Roles, candidates: Iterable[str]) -> Search:
    """Set aside what cannot be a measure, evaluate the most related pairs, and grow a recommendation from them."""
    table = as_pandas(table)
    names = _checked_names(candidates)
    if not isinstance(roles, Roles):
        raise InputError(f"The roles are a {type(roles).__name__}. Pass a Roles.", code="bad_role")
    roles = without_proxies(roles)
    study = blind_study(table, roles)
    adjustment = CovariateAdjustment(study)

    # The candidates are read in order of name, so that the order in which they were given changes nothing.
    usable, reasons = read_candidates(table, adjustment, sorted(names), roles.categorical)
    set_aside = {name: reasons[name] for name in names if name in reasons}
    if len(usable) < 2:
        return Search(study, names, set_aside, pairs=(), recommended=None)

    ties = Ties(study, [candidate.variable for candidate in usable])
    associations = Associations(adjustment, usable, ties)
    evaluated = [evaluate_pair(associations, pair_names, len(names)) for pair_names in associations.shortlist()]
    pairs = _with_bonferroni_level([pair for pair in evaluated if pair is not None])
    if study.noncompliance == "none":
        return Search(study, names, set_aside, pairs, recommended=None)

    # A covariate may drive both compliance and the effect, and must then stay a covariate. So none becomes a proxy if
    # two other candidates are usable. The baseline is an exception, since it is often the best outcome-side proxy.
    covariates = set(roles.covariates) - {roles.baseline}
    not_covariates = [candidate for candidate in usable if candidate.name not in covariates]
    starting_pairs: Sequence[Pair] = pairs
    if 2 <= len(not_covariates) < len(usable):
        associations = Associations(adjustment, not_covariates, ties)
        starting_pairs = [pair for pair in pairs if covariates.isdisjoint(pair.names)]
    return Search(study, names, set_aside, pairs, recommend(table, roles, names, associations, starting_pairs))


def _with_bonferroni_level(pairs: Sequence[Pair]) -> tuple[Pair, ...]:
    """Apply Bonferroni's correction to each pair's test that it predicts who complies.

    Only pairs that clearly move together could be suggested, so only those count. They share candidates, so their tests
    are far from independent. The divisor is therefore the number of pairs that those candidates could form with none
    used twice.
    """
    related_candidates = {name for pair in pairs if pair.everyone_f >= WEAK_F for name in pair.names}
    separate_tests = max(len(related_candidates) // 2, 1)
    return tuple(replace(pair, compliance_level=pair.compliance_level / separate_tests) for pair in pairs)


def _checked_names(candidates: Iterable[str]) -> tuple[str, ...]:
    """Return the candidates' names, each once. Raises InputError unless they name at least two columns."""
    is_collection = isinstance(candidates, Iterable) and not isinstance(candidates, str)
    listed = list(candidates) if is_collection else [candidates]
    if not all(isinstance(name, str) for name in listed) or len(set(listed)) < 2:
        raise InputError(
            f"The candidates are {listed!r:.200}, but a pair needs the names of at least two columns.",
            code="too_few_candidates",
            remedy=Remedy(
                "Give a list of the columns that were recorded before assignment.",
                "Tick the columns that were recorded before assignment.",
                "Give --candidate for each column that was recorded before assignment.",
            ),
        )
    return tuple(dict.fromkeys(map(str, listed)))
