"""The canvassing study's people, in the groups and the words of its explorer."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from proxiv_core.examples.canvassing.design import ORIGINAL_ROLES, with_plain_codes
from proxiv_core.formatting import joined, listed
from proxiv_core.inference.explorer import ColumnKind, Explorer, View
from proxiv_core.inference.subgroups import GroupEffects, RowScores
from proxiv_core.reporting.figures.group_charts import Wording
from proxiv_core.result import Result
from proxiv_core.study import build_study
from proxiv_core.study.names import Names
from proxiv_core.study.vocabulary import Vocabulary

# The keys are also the parameters of the page's address.
LABELS = {
    "city": "City",
    "age": "Age",
    "past_voting": "Past voting",
    "party": "Party",
    "race": "Race",
    "sex": "Sex",
    "household": "Household",
}
PAST_VOTING = ("Never voted", "Voted once", "Voted twice")  # in the elections of 1999 and 2000
# Groups formed by a covariate can have an ATE. Those formed by the proxies can have only a LATE.
_COLUMN_KINDS: dict[str, ColumnKind] = dict.fromkeys(LABELS, "covariate")
_COLUMN_KINDS["past_voting"] = "proxy"
# Each band's label, with the lowest value in it.
_AGES_FROM = {"18 to 29": -np.inf, "30 to 44": 30, "45 to 64": 45, "65 and over": 65}
_VOTES_FROM = {label: votes for votes, label in enumerate(PAST_VOTING)}
_HOUSEHOLDS_FROM = {"1 voter": 1, "2 voters": 2, "3 voters": 3, "4 or more": 4}
_UNKNOWN_CODES = ("0", "?", "U")  # the voter files' own ways to say so

ABOUT = (
    "Before the local elections of November 2001, Donald Green, Alan Gerber and David Nickerson drew lots for which "
    "households in six US cities would get a visit from a canvasser. Only about three in ten answered the door. No "
    "one was reached without being assigned, so those who answered are exactly the compliers.",
    "The lottery was run within each walk list, a canvasser's route, and the share assigned differs from list to "
    "list. So the charts above weight each person by one over the share of their list that is in their arm, and "
    "adjust for nothing else. The effect is the gap in turnout between the arms, divided by the share who answered. "
    "A list that has only one arm is left out. The original study gave more weight to the lists that are split "
    "evenly, so its estimates differ slightly.",
    "What is on record depends on the city, so a comparison by age, party, race or sex is partly a comparison of "
    "cities. The people who lack a value are a group of their own. One age of 2001 is read as missing.",
    "The step from compliers to everyone takes turnout in 1999 and in 2000 as proxies for civic engagement. It "
    "assumes that only engagement and the covariates link the two. Bridgeport has no record for 1999, so that step "
    "leaves it out.",
)


def describe_people(table: pd.DataFrame) -> pd.DataFrame:
    """Return each person's groups, in a column for each of `LABELS`, with the table's index."""
    plain = with_plain_codes(table)
    votes_cast = plain["voted99"] + plain["voted00"]
    return pd.DataFrame(
        {
            "city": _city_names(plain),
            "age": _in_bands(plain["age"], _AGES_FROM),
            "past_voting": _in_bands(votes_cast, _VOTES_FROM),
            "party": _named(plain["party"], {"D": "Democrat", "R": "Republican", "I": "Independent"}),
            "race": _named(plain["race"], {"W": "White", "B": "Black"}),
            "sex": _named(plain["sex"], {"F": "Women", "M": "Men"}),
            "household": _in_bands(plain["famsize"], _HOUSEHOLDS_FROM),
        }
    )


def by_the_lottery(table: pd.DataFrame) -> Explorer:
    """Explore all six cities with nothing fitted: people are only weighted by their chance of assignment."""
    scores = RowScores.unadjusted(build_study(table, ORIGINAL_ROLES))
    return Explorer(scores, describe_people(table), _COLUMN_KINDS)


def by_the_proxies(result: Result, lottery: Explorer) -> Explorer:
    """Explore the same groups in the whole study's analysis with proxies, which adds their ATEs."""
    return Explorer.of(result.effects, lottery.table, _COLUMN_KINDS)


def effects_by_past_voting(table: pd.DataFrame, result: Result) -> dict[str, GroupEffects]:
    """Return the figures of `result`, which analyses `table`, within each level of past voting."""
    explorer = Explorer.of(result.effects, describe_people(table), _COLUMN_KINDS)
    levels = explorer.groups("past_voting").levels
    groups = explorer.explore(View("past_voting")).comparison.groups
    return dict(zip(levels, groups, strict=True))


def wording(explorer: Explorer) -> Wording:
    return Wording(
        words=replace(Vocabulary.of(explorer.study), names=Names(LABELS)),
        uptake_title="Who answered the door?",
        outcome_title="Who voted?",
        effect_title="Effect of a conversation, in points of turnout",
        uptake="answering the door",
        arms=("No visit", "Visit assigned"),
        late_qualifier="" if explorer.study.covariates else ", without covariates",
        not_analysed="Left out: the ATE needs turnout in 1999, which is not on record",
        condition="if turnout in 1999 and 2000 captures what links answering the door to being moved",
    )


def about_column(described: pd.DataFrame, column: str) -> str:
    """Say what a column of `describe_people` means, where its name does not, and which cities lack it."""
    meaning = "Past voting counts the elections of 1999 and 2000." if column == "past_voting" else ""
    cities_with, cities_without = _cities_with_and_without(described[column], described["city"])
    if not cities_with or not cities_without:
        return meaning
    subject = "It" if meaning else LABELS[column]
    if len(cities_with) <= len(cities_without):
        return joined(meaning, f"{subject} is on record only in {listed(cities_with)}.")
    return joined(meaning, f"{subject} is not on record in {listed(cities_without)}.")


def left_out(kept: pd.DataFrame, result: Result) -> str:
    """Name the city that `result` leaves out of these rows for want of a proxy, if there is one."""
    _, cities_without = _cities_with_and_without(kept["voted99"], _city_names(kept))
    if not result.study.has_proxies or not cities_without:
        return ""
    return f"They leave out the city of {listed(cities_without)}, which lacks one proxy, the 1999 vote."


def _city_names(table: pd.DataFrame) -> pd.Series:
    return table["city"].astype("string").str.title()


def _cities_with_and_without(values: pd.Series, cities: pd.Series) -> tuple[list[str], list[str]]:
    """Return the cities in which anyone has a value, and those in which no one has."""
    has_any = values.notna().groupby(cities).any()
    return list(has_any.index[has_any]), list(has_any.index[~has_any])


def _in_bands(values: pd.Series, lowest_values: Mapping[str, float]) -> pd.Series:
    numbers = pd.to_numeric(values, errors="coerce")
    edges = [*lowest_values.values(), np.inf]
    return pd.cut(numbers, edges, right=False, labels=list(lowest_values))


def _named(codes: pd.Series, names: Mapping[str, str]) -> pd.Series:
    """Replace each code by its name. A code for "unknown" becomes missing, and any other without a name "Other"."""
    codes = codes.astype("string").str.strip()
    is_known = codes.notna() & ~codes.isin(("", *_UNKNOWN_CODES))
    named = codes.map(names).fillna("Other").where(is_known)
    return named.astype(pd.CategoricalDtype([*names.values(), "Other"]))
