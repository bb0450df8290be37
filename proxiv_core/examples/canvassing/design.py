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


def with_plain_codes(table: pd.DataFrame) -> pd.DataFrame:
    """The study's columns, with its five yes-or-no ones as 0/1 whether or not the file labels them."""
    plain = table[list(dict.fromkeys(name for _, name in ROLES.assignments()))].copy()
    for name in ("voted01", "voted00", "voted99", "contact", "treatmen"):
        column = read_column(table, name)
        plain[name] = np.where(column.missing, np.nan, encode_binary(column, "column", None)[0])
    return plain
