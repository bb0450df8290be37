"""Each role that a column can play in an analysis, such as the outcome or the cluster, described once.

The study is an experiment with noncompliance. Its *proxies* are earlier measures of a latent trait that drives both who
complies and who gains, and they come in two sets, called *sides*. A *placebo* is an earlier column whose mean is known
for everyone, so it can show whether the proxies carry the compliers' mean over to everyone's.

The class `Roles` (`roles.py`) holds a user's columns for each role. That class, the choice of rows, the subgroups, the
command's flags, the record of provenance and the app's Roles page all read this table. A new role needs an entry here,
a field in `Roles`, and a new version of the format in which analyses are saved.
"""

from dataclasses import dataclass
from typing import Literal

ColumnKind = Literal["binary", "outcome", "measurement", "countable", "group", "propensity", "weights"]
IfBlank = Literal["unassigned", "incomplete", "unknown_design", "kept"]


@dataclass(frozen=True, kw_only=True)
class Role:
    """One part that a column can play.

    Attributes
    ----------
    field : str
        Its field in `Roles`.
    name, title : str
        What one such column is called in a sentence, and the heading over all of them.
    flag : str
        The command's flag for it.
    meaning, example : str
        A sentence that explains it, and an example from a canvassing study.
    fits : str
        The kind of column that can play it; see `choices.fitting_columns`.
    if_blank : str
        What a blank does to a row. With "unassigned", the row is in no arm, and so in no count. With "incomplete",
        the person lacks a measurement, and with "unknown_design" a fact of the design: either way they are counted,
        but an estimate leaves them out, or imputes or reweights for them. With "kept", the row is used like any other.
    is_before_assignment : bool
        Whether its values were fixed before assignment, so that assignment cannot have changed them.
    takes_several, is_required : bool
        Whether it takes a list of columns, and whether every study must have it.
    may_also_be : tuple of str
        The other roles that one of its columns may have. Only one of two such roles need list the other.
    cannot_split : str
        Why a subgroup analysis (`analyze_by`) cannot form its groups from this column; empty if it can.
    """

    field: str
    name: str
    title: str
    flag: str
    meaning: str
    example: str
    fits: ColumnKind
    if_blank: IfBlank
    is_before_assignment: bool
    takes_several: bool = False
    is_required: bool = False
    may_also_be: tuple[str, ...] = ()
    cannot_split: str = ""

    def may_share_with(self, other: "Role") -> bool:
        return other.field in self.may_also_be or self.field in other.may_also_be


_FIXED_BEFORE = "Groups must be fixed before assignment."
_MUST_VARY = "A proxy must vary within each group."

_TABLE = (
    Role(
        field="outcome",
        name="outcome",
        title="Outcome",
        flag="--outcome",
        meaning="What the treatment might change.",
        example="voted in 2001",
        fits="outcome",
        if_blank="incomplete",
        is_before_assignment=False,
        is_required=True,
        cannot_split=_FIXED_BEFORE,
    ),
    Role(
        field="treatment",
        name="treatment",
        title="Treatment",
        flag="--treatment",
        meaning="What people actually received.",
        example="spoke with the canvasser",
        fits="binary",
        if_blank="incomplete",
        is_before_assignment=False,
        is_required=True,
        cannot_split=_FIXED_BEFORE,
    ),
    Role(
        field="instrument",
        name="instrument",
        title="Instrument",
        flag="--instrument",
        meaning="What was assigned at random, or as good as at random.",
        example="assigned to a canvasser",
        fits="binary",
        if_blank="unassigned",
        is_before_assignment=False,
        is_required=True,
        cannot_split="Each group needs both arms.",
    ),
    Role(
        field="treatment_proxies",
        name="treatment-side proxy",
        title="Treatment-side proxies",
        flag="--treatment-proxy",
        meaning="An earlier measure that may affect who complies.",
        example="voted in 1999",
        fits="measurement",
        if_blank="incomplete",
        is_before_assignment=True,
        takes_several=True,
        cannot_split=_MUST_VARY,
    ),
    Role(
        field="outcome_proxies",
        name="outcome-side proxy",
        title="Outcome-side proxies",
        flag="--outcome-proxy",
        meaning="An earlier measure that may affect who gains.",
        example="voted in 2000",
        fits="measurement",
        if_blank="incomplete",
        is_before_assignment=True,
        takes_several=True,
        cannot_split=_MUST_VARY,
    ),
    Role(
        field="covariates",
        name="covariate",
        title="Covariates",
        flag="--covariate",
        meaning="Background facts from before assignment, to adjust for. They may have missing values.",
        example="age and city",
        fits="measurement",
        if_blank="kept",
        is_before_assignment=True,
        takes_several=True,
        may_also_be=("strata", "propensity", "cluster", "weights"),
    ),
    Role(
        field="strata",
        name="stratum",
        title="Strata",
        flag="--strata",
        meaning="The groups within which people were assigned.",
        example="city and walk list",
        fits="group",
        if_blank="unknown_design",
        is_before_assignment=True,
        takes_several=True,
        may_also_be=("cluster", "weights"),  # a study may randomise within its clusters
    ),
    Role(
        field="propensity",
        name="propensity",
        title="Assignment probability",
        flag="--propensity",
        meaning="Each person's known chance of being assigned.",
        example="0.3 or 0.5 by site",
        fits="propensity",
        if_blank="unknown_design",
        is_before_assignment=True,
    ),
    Role(
        field="cluster",
        name="cluster",
        title="Clusters",
        flag="--cluster",
        meaning="People who were assigned, sampled or treated together.",
        example="household",
        fits="group",
        if_blank="unknown_design",
        is_before_assignment=True,
        cannot_split="Each group needs many clusters.",
    ),
    Role(
        field="weights",
        name="weights",
        title="Weights",
        flag="--weights",
        meaning="Sampling weights, or counts of people.",
        example="a survey weight",
        fits="weights",
        if_blank="unknown_design",
        is_before_assignment=True,
    ),
    Role(
        field="baseline",
        name="baseline",
        title="Baseline",
        flag="--baseline",
        meaning="The outcome, measured before assignment.",
        example="voted in 2000",
        fits="outcome",
        if_blank="kept",
        is_before_assignment=True,
        may_also_be=("covariates", "outcome_proxies", "placebos", "strata"),
    ),
    Role(
        field="placebos",
        name="placebo",
        title="Placebos",
        flag="--placebo",
        meaning="Other columns from before assignment. Their means are known, so they show what the proxies can "
        "recover.",
        example="years at this address",
        fits="measurement",
        if_blank="kept",
        is_before_assignment=True,
        takes_several=True,
    ),
)
ROLES = {role.field: role for role in _TABLE}
SIDES = ("treatment_proxies", "outcome_proxies")
# The roles that describe a person before assignment, and not the design.
EARLIER_MEASUREMENTS = tuple(
    role.field for role in _TABLE if role.is_before_assignment and role.if_blank != "unknown_design"
)


def columns_of(value: object) -> list[str]:
    """List the columns that a role's value names: several, one or none. A propensity that is a number names none."""
    if isinstance(value, list | tuple):
        return list(value)
    return [value] if isinstance(value, str) else []
