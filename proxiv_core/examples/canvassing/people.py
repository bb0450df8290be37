"""The canvassing study's people, in the groups and the words of its explorer."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from proxiv_core.examples.canvassing.design import ORIGINAL_ROLES, with_plain_codes
from proxiv_core.formatting import joined, listed
from proxiv_core.inference.explorer import Explorer, Standing
from proxiv_core.inference.subgroups import RowScores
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
_STANDINGS: dict[str, Standing] = {column: "proxy" if column == "past_voting" else "covariate" for column in LABELS}
_AGES_FROM = {"18 to 29": -np.inf, "30 to 44": 30, "45 to 64": 45, "65 and over": 65}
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
    """A column for each of `LABELS`, with the table's index."""
    plain = with_plain_codes(table)
    elections = plain["voted99"] + plain["voted00"]
    return pd.DataFrame(
        {
            "city": plain["city"].astype("string").str.title(),
            "age": _in_bands(plain["age"], _AGES_FROM),
            "past_voting": _in_bands(elections, dict(zip(PAST_VOTING, (0, 1, 2), strict=True))),
            "party": _named(plain["party"], {"D": "Democrat", "R": "Republican", "I": "Independent"}),
            "race": _named(plain["race"], {"W": "White", "B": "Black"}),
            "sex": _named(plain["sex"], {"F": "Women", "M": "Men"}),
            "household": _in_bands(plain["famsize"], _HOUSEHOLDS_FROM),
        }
    )


def by_the_lottery(table: pd.DataFrame) -> Explorer:
    """All six cities, with nothing fitted: people are only weighted for their walk list's assignment probability."""
    return Explorer(RowScores.unadjusted(build_study(table, ORIGINAL_ROLES)), describe_people(table), _STANDINGS)


def by_the_proxies(result: Result, lottery: Explorer) -> Explorer:
    """The same groups in the whole study's analysis with proxies, which adds their average treatment effects."""
    return Explorer.of(result.effects, lottery.table, _STANDINGS)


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
    """What a column of `describe_people` means where its name does not say, and which cities lack it."""
    meaning = "Past voting counts the elections of 1999 and 2000." if column == "past_voting" else ""
    is_on_record = described[column].notna().groupby(described["city"]).any()
    have, lack = (list(is_on_record.index[is_on_record == answer]) for answer in (True, False))
    if not lack or not have:
        return meaning
    subject = "It" if meaning else LABELS[column]
    if len(have) <= len(lack):
        return joined(meaning, f"{subject} is on record only in {listed(have)}.")
    return joined(meaning, f"{subject} is not on record in {listed(lack)}.")


def left_out(kept: pd.DataFrame, result: Result) -> str:
    """The city among these rows that their analysis lacks, in a sentence."""
    records = kept["voted99"].notna().groupby(kept["city"].astype("string").str.title()).sum()
    absent = list(records.index[records == 0])
    if not result.study.has_proxies or not absent:
        return ""
    return f"They leave out the city of {listed(absent)}, which has no record of 1999."


def _in_bands(values: pd.Series, starts: Mapping[str, float]) -> pd.Series:
    return pd.cut(pd.to_numeric(values, errors="coerce"), [*starts.values(), np.inf], right=False, labels=list(starts))


def _named(codes: pd.Series, names: Mapping[str, str]) -> pd.Series:
    """Rare codes become "Other"."""
    codes = codes.astype("string").str.strip()
    is_known = codes.notna() & ~codes.isin(("", *_UNKNOWN_CODES))
    named = codes.map(names).fillna("Other").where(is_known)
    return named.astype(pd.CategoricalDtype([*names.values(), "Other"]))
