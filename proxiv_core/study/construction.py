"""Columns that cannot serve as proxies because of how they were made, whatever their statistics say.

Proxies are measures of a latent trait, from before assignment. The user puts each on one of two sides: the treatment
side, which may affect who complies, or the outcome side, which may affect who gains. Given the covariates, the two
sides must move together only through that trait. Two kinds of column break this rule:

- Dummies of one variable, or a part and its total, move together by arithmetic. Such columns are *tied*, and `ties.py`
  tests for that.
- A date, a site or a flag for missing values describes the study, and not the person. Such a column is a *label of the
design*.

The automatic search for proxies (`selection/`) refuses both kinds, and an analysis that uses them gets a serious
warning.
"""

import re
from collections.abc import Collection
from itertools import product

import numpy as np
import pandas as pd

from proxiv_core.errors import Caution, Remedy
from proxiv_core.formatting import quoted
from proxiv_core.study.study import Study, Variable
from proxiv_core.study.ties import Ties, value_by_group, words_in

# A date written as 2020-01-31, 31.01.2020 or 1/31/20.
_WRITTEN_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-]\d{4}|\d\d?/\d\d?/\d\d")

# Words that are passed over in a column's name, since they do not change what it holds. The 'd' is a usual prefix
# for a dummy.
_FILLER = re.compile(
    r"d|is|of|the|id|no|num|number|code|name|dummy|study|trial|survey|interview|enrol+ment|recruitment|entry|baseline"
    r"|assignment|random|randomi[sz]ation"
)
# Each must match a whole name, once the fillers are gone and `words_in` has dropped any digits. So 'site_3' is a site,
# and 'school_attendance' is not. The exceptions spare real measures, such as 'up_to_date', 'on_site' and 'site_visits'.
_NAMES_OF_LABELS = {
    "a date": re.compile(r"year|month|day|quarter|timestamp|(?!.*\bto )(\w+ )?date|date \w+"),
    "a site": re.compile(
        r"(?!on |off |web )(\w+ )?site|site(?! visits?$) \w+|cent(re|er)|clinic|school|classroom|office"
        r"|location|city|town|village|district|county|region|province|state|country|precinct|zip|zipcode|postcode"
    ),
    "a label of the design": re.compile(r"strat(um|a)|block|cluster|batch|cohort|wave|interviewer|enumerator|psu"),
}
_NAME_OF_FLAG = re.compile(r".+ (miss|missing|na|imputed|skip)|(miss|missing) .+")


def construction_warnings(study: Study, dates: Collection[str] = ()) -> list[Caution]:
    """Warn of proxies that are labels of the design, or that are tied across the two sides."""
    if not study.has_proxies:
        return []
    return [*_design_label_warning(study, dates), *_tie_warning(study)]


def date_columns(table: pd.DataFrame) -> set[str]:
    """Name the columns that are stored as dates, which a Study may hold as mere numbers."""
    return {str(name) for name, dtype in table.dtypes.items() if dtype.kind == "M"}


def design_label(study: Study, variable: Variable, dates: Collection[str]) -> str | None:
    """Say why a column is a date, a site, a flag or another label of the design, or return None if it is not.

    The reason is the rest of a sentence whose subject is the column, such as "holds dates".
    """
    known = ~variable.missing
    values = variable.values[known]
    # The baseline is the outcome as measured before assignment, so the user has said that it measures the person.
    if variable.name == study.roles.baseline or not len(values):
        return None
    if variable.name in dates or _holds_dates(variable, values):
        return "holds dates"

    plain_name = " ".join(word for word in words_in(variable.name) if not _FILLER.fullmatch(word))
    if len(variable.levels or ()) == 2 and _NAME_OF_FLAG.fullmatch(plain_name):
        return "is a flag for missing values, by its name"
    for kind, pattern in _NAMES_OF_LABELS.items():
        # A column with fractions measures something, whatever it is called.
        if pattern.fullmatch(plain_name) and not (values % 1).any():
            return f"is {kind}, by its name"

    # Only strata the size of sites count. Small ones are matched sets, whose members may share a true measure's value.
    if study.strata is not None and study.has_large_strata:
        is_constant_in_strata = value_by_group(study.strata[known], values) is not None
        if is_constant_in_strata:
            return "is the same for everyone in a stratum"
    return None


def _holds_dates(variable: Variable, known_values: np.ndarray) -> bool:
    """Say whether every value looks like a date, either written out or packed into a number such as 20200131."""
    if variable.levels:
        return all(_WRITTEN_DATE.match(variable.levels[int(code)]) for code in np.unique(known_values))
    has_plausible_years = known_values.min() >= 1900_01_01 and known_values.max() <= 2100_12_31
    month_and_day = known_values % 10_000  # the last four digits
    return bool(has_plausible_years and (month_and_day <= 1231).all())


def _design_label_warning(study: Study, dates: Collection[str]) -> list[Caution]:
    findings = []
    for proxy in (*study.treatment_proxies, *study.outcome_proxies):
        if reason := design_label(study, proxy, dates):
            findings.append(f"'{proxy.name}' {reason}")
    if not findings:
        return []
    cause = (
        f"The proxy {'; and '.join(findings)}. Such a column describes the study and does not measure a person's "
        "latent trait, so the estimate of the average treatment effect (ATE) cannot be trusted."
    )
    remedy = Remedy("Make it a covariate or a stratum. If only its name misleads, rename it.")
    return [Caution("proxy_is_design_label", cause, "serious", remedy, "a proxy is a label of the design")]


def _tie_warning(study: Study) -> list[Caution]:
    """Warn of the first pair across the two sides that is tied; or else, more mildly, of one that may be."""
    ties = Ties(study, (*study.treatment_proxies, *study.outcome_proxies))
    pairs = list(product(study.roles.treatment_proxies, study.roles.outcome_proxies))
    for pair in pairs:
        if tie := ties.between(*pair):
            cause = (
                f"The proxies go together by construction: {tie}. That passes for a latent trait, so the estimate of "
                "the average treatment effect (ATE) cannot be trusted, however strong they look."
            )
            advice = "Keep such columns on one side, with a separate measurement on the other, or use no proxies."
            gist = "the proxies are tied by construction"
            return [Caution("proxies_by_construction", cause, "serious", Remedy(advice), gist)]
    for pair in pairs:
        if ties.leave_a_cell_empty(*pair):
            cause = (
                f"One of the four combinations of {quoted(pair)} never occurs. Strong separate measures can do that by "
                "chance. But so do dummies of one variable, or two cuts of it, which would pass for a latent trait."
            )
            advice = "If they come from one variable, keep them on one side, with a separate measure on the other."
            gist = f"{quoted(pair)} may come from one variable"
            return [Caution("proxies_leave_empty_cell", cause, "caution", Remedy(advice), gist)]
    return []
