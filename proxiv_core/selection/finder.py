"""The search for proxies among candidates: what it recommends, the pairs that it weighed, and both in words."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import comb

import pandas as pd

from proxiv_core.errors import InputError, Remedy
from proxiv_core.formatting import quoted
from proxiv_core.learning.runtime import one_blas_thread
from proxiv_core.selection.candidates import Adjustment, blind_study, read_candidates
from proxiv_core.selection.pairs import COLUMNS, Fault, Pair, compliance_in_words, leaving_in_words, ranked, weigh
from proxiv_core.selection.recommendation import Recommendation, adopted, recommend
from proxiv_core.selection.shared_noise import Associations
from proxiv_core.study import Roles, Study
from proxiv_core.study.construction import Ties
from proxiv_core.study.design import WEAK_F
from proxiv_core.tables.frames import as_pandas

_FEWEST_WEIGHED, _MOST_WEIGHED = 20, 150
_WHAT_REMAINS = "the local average treatment effect (LATE), and bounds on the average treatment effect (ATE)."
WITHOUT_PROXIES = Remedy(
    f"Analyse without proxies, by leaving both sides empty: that gives {_WHAT_REMAINS}",
    f"You can run the analysis without proxies: it gives {_WHAT_REMAINS}",
    f"Run proxiv analyze without the proxy flags: it gives {_WHAT_REMAINS}",
)


def suggest_roles(table: pd.DataFrame, roles: Roles, candidates: Iterable[str]) -> Roles:
    """The roles with the proxies that ProxIV recommends, or with none.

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
    found = search(table, roles, candidates)
    if not (best := found.recommended):
        return adopted(roles, (), (), ())
    return adopted(roles, best.treatment_side, best.outcome_side, found.candidates)


def suggest_proxies(table: pd.DataFrame, roles: Roles, candidates: Iterable[str]) -> pd.DataFrame:
    """The evidence behind `suggest_roles`: the pairs of candidates that could serve alone, best first.

    Parameters
    ----------
    table, roles, candidates
        As for `suggest_roles`. The outcome is never read.

    Returns
    -------
    pandas.DataFrame
        A row for each suggested pair, and none if there is none. Its `attrs` hold the "verdict" in words, the
        "candidates", the "recommended" sides or None, the same as "group" where they hold more than a pair, the reason
        for each column "set_aside" as no measure or "left_out" of the recommendation, and the pairs "rejected".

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
    """`pairs` are those that were weighed: of very many, only the most closely related. `study` has no outcome."""

    study: Study
    candidates: tuple[str, ...]
    set_aside: dict[str, str]
    pairs: tuple[Pair, ...]
    recommended: Recommendation | None

    @property
    def suggested(self) -> list[Pair]:
        return ranked([pair for pair in self.pairs if not pair.faults])

    @property
    def rejected(self) -> list[Pair]:
        return sorted((pair for pair in self.pairs if pair.faults), key=lambda pair: -pair.proxy_f)

    @property
    def left_out(self) -> dict[str, str]:
        """The reason for each candidate that could be a measure, but is not in the recommendation."""
        if not (best := self.recommended):
            return {}
        unused = (name for name in self.candidates if name not in (*best.names, *self.set_aside))
        return {name: best.left_out.get(name, "It is a covariate, and is safer left as one.") for name in unused}

    @property
    def unfit(self) -> list[str]:
        """The candidates that would be no placebos either: they are no measures, or seem to follow assignment."""
        later = (name for pair in self.pairs for name in pair.unbalanced)
        return [*self.set_aside, *later]

    @property
    def ties(self) -> list[str]:
        """A sentence for each weighed pair that goes together by construction."""
        return [f"{quoted(pair.names)} are never a pair: {pair.tie}." for pair in self.pairs if pair.tie]

    @property
    def verdict(self) -> str:
        if best := self.recommended:
            second = f" {quoted(best.second_trait)} seem to measure a second trait." if best.second_trait else ""
            doubt = {
                "untested": " Too few candidates move with them to test for shared noise: judge by their sources.",
                "possible": " They may share some noise: judge by their sources.",
            }.get(best.first.noise.sign, "")
            return (
                f"Recommended: {quoted(best.treatment_side)} on the treatment side, with {quoted(best.outcome_side)} "
                f"on the outcome side.{second}{doubt}"
            )
        usable = len(self.candidates) - len(self.set_aside)
        tried = f"the {comb(usable, 2):,} pairs tried" if usable > 2 else "the one pair tried"
        strong = [pair for pair in self.rejected if pair.tie or Fault.WEAK not in pair.faults]
        if self.study.noncompliance == "none":
            why = "everyone complied, so there is nothing for proxies to correct"
        elif usable < 2:
            why = "fewer than two of the candidates could be proxies"
        elif not self.pairs:
            why = "no two candidates vary in enough of the same rows"
        elif self.suggested and (needed := self.suggested[0].covariates):
            why = f"the best pair needs {quoted(needed)}, and covariates are safer left in place"
        elif self.suggested:
            why = f"the best pair, {quoted(self.suggested[0].names)}, falls just short of the strength that is needed"
        elif len(strong) == 1:
            why = f"only {quoted(strong[0].names)} move together, but {strong[0].status}"
        elif strong:
            counts = Counter(pair.status for pair in strong).most_common()
            reasons = "; ".join(f"in {count}, {status}" for status, count in counts)
            why = f"of {tried}, {len(strong)} move together, but {reasons}"
        else:
            return (
                f"No pair is strong enough, and neither are the candidates together. Allowing for {tried}, the best, "
                f"{quoted(self.rejected[0].names)}, has F = {self.rejected[0].proxy_f:.1f}, where {WEAK_F} is needed."
            )
        return f"No proxies are recommended: {why}."

    def evidence(self) -> dict[str, str]:
        """For the recommendation, by topic."""
        if not (best := self.recommended):
            return {}
        found = {
            "Strength": f"Among compliers the two sides move together clearly: F = {best.proxy_f:,.1f} after allowing "
            f"for the search, where {WEAK_F} is needed.",
            "Who complies": compliance_in_words(best.compliance),
            "Shared noise": best.first.noise.in_words()
            if len(best.names) == 2
            else "Measures that seem to share noise or a source are on one side. Noise that all share cannot be seen.",
        }
        if best.missing_share:
            found["Missing values"] = f"One or more is missing in {max(best.missing_share, 0.001):.1%} of the rows."
        if leaving := tuple(name for name in best.names if name in self.study.roles.covariates):
            found["Covariates"] = leaving_in_words(leaving)
        return found

    def table(self) -> pd.DataFrame:
        best = self.recommended
        sides = best and {"treatment_proxies": best.treatment_side, "outcome_proxies": best.outcome_side}
        table = pd.DataFrame([pair.record() for pair in self.suggested], columns=list(COLUMNS)).astype(COLUMNS)
        table.attrs = {
            "verdict": self.verdict if best else WITHOUT_PROXIES.after(self.verdict, "library"),
            "candidates": list(self.candidates),
            "recommended": best and sides and {**sides, "proxy_f": best.proxy_f},
            "group": sides if best and len(best.names) > 2 else None,
            "set_aside": dict(self.set_aside),
            "left_out": self.left_out,
            "rejected": [
                {"reason": "; ".join(fault.value for fault in pair.faults), **pair.record()} for pair in self.rejected
            ],
        }
        return table


@one_blas_thread()
def search(table: pd.DataFrame, roles: Roles, candidates: Iterable[str]) -> Search:
    """Set aside what cannot be a measure, weigh the most related pairs, and grow the recommendation from them."""
    table, names = as_pandas(table), _checked_names(candidates)
    if not isinstance(roles, Roles):
        raise InputError(f"The roles are a {type(roles).__name__}. Pass a Roles.", code="bad_role")
    roles = replace(roles, treatment_proxies=(), outcome_proxies=(), placebos=(), suggested_from=())
    adjustment = Adjustment(study := blind_study(table, roles))
    # In order of name, so that the order in which they were given changes nothing.
    usable, reasons = read_candidates(table, adjustment, sorted(names), roles.categorical)
    set_aside = {name: reasons[name] for name in names if name in reasons}
    if len(usable) < 2:
        return Search(study, names, set_aside, (), None)

    ties = Ties(study, [each.variable for each in usable])
    associations = Associations(adjustment, usable, ties)
    shortlist = associations.shortlist(_FEWEST_WEIGHED, _MOST_WEIGHED)
    pairs = [pair for two in shortlist if (pair := weigh(associations, two, len(names)))]
    # Pairs overlap, so the related ones have about as many chances to predict compliance as there are separate pairs.
    chances = max(len({name for pair in pairs if pair.everyone_f >= WEAK_F for name in pair.names}) // 2, 1)
    pairs = [replace(pair, compliance_level=pair.compliance_level / chances) for pair in pairs]

    # A covariate may drive both compliance and the effect, so none is taken where other candidates were offered.
    kept_back = set(roles.covariates) - {roles.baseline}  # the baseline is often the best outcome-side proxy
    others = [each for each in usable if each.name not in kept_back]
    starts = pairs
    if 2 <= len(others) < len(usable):
        associations = Associations(adjustment, others, ties)
        starts = [pair for pair in pairs if not kept_back.intersection(pair.names)]
    best = None if study.noncompliance == "none" else recommend(table, roles, names, associations, starts)
    return Search(study, names, set_aside, tuple(pairs), best)


def _checked_names(candidates: Iterable[str]) -> tuple[str, ...]:
    listed = list(candidates) if isinstance(candidates, Iterable) and not isinstance(candidates, str) else [candidates]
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
