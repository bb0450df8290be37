"""The canvassing study of Green, Gerber and Nickerson (2003), as Yao and Yin (2026) analyse it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from proxiv_core.study.binary import encode_binary
from proxiv_core.study.columns import read_column
from proxiv_core.study.roles import Roles

ROLES = Roles(
    outcome="voted01",
    treatment="contact",
    instrument="treatmen",
    treatment_proxies=["voted99"],
    outcome_proxies=["voted00"],
    covariates=["age", "famsize", "city", "race", "party", "sex"],
    strata=["city", "turf"],
    outcome_label="turnout in 2001",
    treatment_label="a conversation at the door",
    labels={
        "voted99": "turnout in 1999",
        "voted00": "turnout in 2000",
        "famsize": "household size",
        # The Stata file's own labels for these are whole sentences.
        **{name: name for name in ("age", "city", "race", "party", "sex")},
    },
)
# The original study's two-stage least squares: all six cities, with fixed effects for the walk lists and nothing else.
ORIGINAL_ROLES = replace(ROLES, covariates=(), treatment_proxies=(), outcome_proxies=())
ORIGINAL_ESTIMATE = 0.071
_YES_OR_NO_COLUMNS = ("voted01", "voted00", "voted99", "contact", "treatmen")


def with_plain_codes(table: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that have a role, with the yes-or-no ones as 0 and 1 whether or not the file labels them."""
    # A column may have two roles, as the city does, and is wanted once.
    with_role = dict.fromkeys(name for _, name in ROLES.assignments())
    plain = table[list(with_role)].copy()
    for name in _YES_OR_NO_COLUMNS:
        column = read_column(table, name)
        zeros_and_ones = encode_binary(column, "column", None)[0]
        plain[name] = np.where(column.missing, np.nan, zeros_and_ones)
    return plain
