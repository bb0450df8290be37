"""A simulated look-alike of the canvassing study, with the same columns and design and invented people.

It is what the app shows until the real file is downloaded. Its latent trait is civic engagement. Engaged voters are
easier to reach, and a conversation does little for them, so the compliers gain less than everyone does.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from proxiv_core.learning.runtime import stream
from proxiv_core.simulation.world import simulated

VOTERS = 18_000
# The shares of voters, and the differences between cities, are invented.
_CITIES = np.array([f"Simulated {letter}" for letter in "ABCDEF"])
_CITY_SHARES = (0.1, 0.13, 0.26, 0.15, 0.24, 0.12)
_CITY_LOG_ODDS_OF_ANSWERING = np.array([-1.0, -1.6, -0.8, -1.4, -0.2, -0.7])
_CITY_LOG_ODDS_OF_VOTING = np.array([-2.0, -2.2, 0.2, -1.0, -0.6, 0.0])
_VOTERS_PER_WALK_LIST_NUMBER = 750  # the lists' numbers repeat from city to city


@dataclass(frozen=True, kw_only=True)
class Electorate:
    """How engagement, whose mean is zero, moves the simulated voters.

    Engagement is +1 or −1 if `has_two_kinds`, and otherwise standard normal. Each unit of it adds `door_slope` to the
    log odds of answering the door, and `voting_slope` to those of voting in any election. A conversation adds
    `average_effect` − `effect_spread`·tanh(engagement) to the chance of voting. Since tanh is odd, `average_effect` is
    the true ATE of every group that was not chosen by its engagement.
    """

    has_two_kinds: bool
    door_slope: float
    voting_slope: float
    average_effect: float
    effect_spread: float

    def effect(self, engagement: np.ndarray) -> np.ndarray:
        return self.average_effect - self.effect_spread * np.tanh(engagement)

    def chance_of_answering(self, city: np.ndarray, household: np.ndarray, engagement: np.ndarray) -> np.ndarray:
        return expit(_CITY_LOG_ODDS_OF_ANSWERING[city] + self.door_slope * engagement + 0.1 * (household - 2))


# A study of this size estimates the ATE minus the LATE with a standard error of 2 or 3 points. So the gap is made
# about 8 points, far more than the real study suggests, in order that nearly every sample shows it (as
# `benchmarks/lookalike.py` counts). With two kinds of voter, two yes-or-no proxies identify the ATE exactly.
ELECTORATE = Electorate(has_two_kinds=True, door_slope=0.9, voting_slope=2.5, average_effect=0.16, effect_spread=0.2)
TRUE_EFFECT = ELECTORATE.average_effect
# That of earlier releases. An analysis that was saved on it holds no data, so reopening it needs this table.
EARLIER_ELECTORATE = Electorate(
    has_two_kinds=False, door_slope=0.6, voting_slope=1.6, average_effect=0.08, effect_spread=0.07
)


def canvassing_lookalike(n: int = VOTERS, seed: int = 0, electorate: Electorate = ELECTORATE) -> pd.DataFrame:
    """Return a table of `n` simulated voters. As in the real study, each city lacks some of the columns."""
    rng = stream(seed, "look-alike")

    def happens(chance: np.ndarray) -> np.ndarray:
        return (rng.random(n) < chance).astype(int)

    city = rng.choice(len(_CITIES), n, p=_CITY_SHARES)
    walk_list = rng.integers(1, 1 + max(1, n // _VOTERS_PER_WALK_LIST_NUMBER), n)
    engagement = rng.standard_normal(n)
    if electorate.has_two_kinds:
        engagement = np.sign(engagement)
    age = np.round(18 + 72 * rng.beta(1.6, 2.6, n))
    household = 1 + rng.binomial(3, 0.33, n)

    def recorded_in(letters: str, values: np.ndarray) -> pd.Series:
        is_recorded = np.isin(_CITIES[city], [f"Simulated {letter}" for letter in letters])
        return pd.Series(values).where(is_recorded)

    # As in the real study, the share that is assigned differs between the walk lists of one city.
    chance_of_assignment = np.where(_CITIES[city] == "Simulated E", 0.3 + 0.05 * (walk_list % 5), 0.5)
    assigned = happens(chance_of_assignment)
    reached = assigned * happens(electorate.chance_of_answering(city, household, engagement))
    voting_habit = electorate.voting_slope * engagement + (age - 45) / 30
    untreated_turnout = 0.8 * expit(_CITY_LOG_ODDS_OF_VOTING[city] + voting_habit)
    table = {
        "city": _CITIES[city],
        "turf": walk_list,
        "treatmen": assigned,
        "contact": reached,
        "voted01": happens(untreated_turnout + reached * electorate.effect(engagement)),
        "voted00": happens(expit(0.7 + voting_habit)),
        "voted99": recorded_in("BCDEF", happens(expit(-1.8 + voting_habit))),
        "age": recorded_in("ACDEF", age),
        "famsize": household,
        "race": recorded_in("E", rng.choice(["W", "B", "O"], n, p=[0.8, 0.15, 0.05])),
        "party": recorded_in("ABE", rng.choice(["D", "I", "R"], n, p=[0.4, 0.35, 0.25])),
        "sex": recorded_in("ACE", rng.choice(["F", "M"], n, p=[0.55, 0.45])),
    }
    return simulated(pd.DataFrame(table))


def true_effects(voters: pd.DataFrame) -> tuple[float, float]:
    """Return the true ATE and LATE among rows of the look-alike, which must not have been chosen by their voting.

    Each row is as likely to be of one kind as of the other. So the LATE is the two kinds' effects, averaged with the
    rows' chances of answering the door as weights.
    """
    city = np.searchsorted(_CITIES, voters["city"].to_numpy(str))
    kinds = np.array([[-1.0], [1.0]])
    chances = ELECTORATE.chance_of_answering(city, voters["famsize"].to_numpy(float), kinds)  # (2, rows)
    late = np.sum(chances * ELECTORATE.effect(kinds)) / np.sum(chances)
    return TRUE_EFFECT, float(late)
