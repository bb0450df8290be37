"""`Roles`: which column plays which part in an analysis, with the checks that can be made without seeing the data.

The study is an experiment with noncompliance. Its *proxies* are earlier measures of a latent trait that drives both who
complies and who gains. They come in two sets, the treatment *side* and the outcome side, and let the compliers' effect
be carried over to everyone. "The answer" is what an analysis finally reports for that average effect.

`ROLES`, in `role_table.py`, describes each role. A `Remedy` words one piece of advice three times: for the Python
library, the app and the command line.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np

from proxiv_core.errors import InputError, Remedy
from proxiv_core.study.role_table import ROLES, Role

# The fields that hold a list of columns.
_LISTS = (*(role.field for role in ROLES.values() if role.takes_several), "categorical", "suggested_from")
# The fields that give no column a role, but say something about those that have one.
_STATEMENTS = (
    "weights_are_counts",
    "blank_controls_untreated",
    "categorical",
    "counts_as_one",
    "suggested_from",
    "confirmed",
    "trait",
    "outcome_label",
    "outcome_unit",
    "treatment_label",
    "labels",
    "level_labels",
)
# The questions that no data can settle, which the user may answer in `Roles.confirmed`.
QUESTIONS = {
    "randomised": "Is the instrument the column that was randomised?",
    "proxies_first": "Were all the proxies recorded before assignment?",
    "separate_sources": "Do the two sides come from separate sources or occasions?",
    "sides_argued": "Can you argue that no treatment-side proxy changes the effect in its own right, and that no "
    "outcome-side proxy changes compliance?",
    "anyone_might_comply": "Could every kind of person in the study have complied?",
}


@dataclass(frozen=True, kw_only=True)
class Roles:
    """The part that each column of a table plays, and what you know of the design.

    Every argument is a keyword. Wherever a list of columns is expected, a single name will do.

    Parameters
    ----------
    outcome : str
        The column whose average effect is wanted: numbers, or two levels.
    treatment : str
        Whether each person took the treatment. It must have two levels.
    instrument : str
        The arm to which each person was assigned. It must have two levels.
    treatment_proxies : list of str, optional
        Measures of the latent trait that may change compliance in their own right, but not the effect.
    outcome_proxies : list of str, optional
        Measures of the latent trait that may change the effect in their own right, but not compliance. Proxies go
        on both sides or on neither. Without them, the average treatment effect (ATE) is only bounded.
    covariates : list of str, optional
        Columns recorded before assignment, to adjust for. They may have missing values.
    strata : list of str, optional
        The blocks or pairs within which people were assigned; several columns are crossed. The assignment
        probability is then the share of each stratum's units (its rows, or its clusters) that were assigned.
    propensity : float or str, optional
        The known assignment probability, or a column of them. Give this or `strata`, not both. With neither, the
        probability is estimated from the covariates.
    cluster : str, optional
        The groups that were assigned or sampled whole, or the person where a person has several rows.
    weights : str, optional
        Sampling weights. Weights that only undo unequal assignment probabilities are recognised, and not applied twice.
    weights_are_counts : bool, default False
        Whether each row stands for as many people as its weight says, like Stata's ``fweight``.
    blank_controls_untreated : bool, default False
        Whether a blank treatment in the control arm means untreated, as where controls could not take it.
    categorical : list of str, optional
        Numeric proxies or covariates whose values are only labels.
    counts_as_one : dict, optional
        For a two-level column, the level that counts as 1, such as ``{"arm": "B"}``. By default it is read from the
        file's codes or words.
    baseline : str, optional
        The outcome, measured before assignment. It is never used as a treatment-side proxy.
    placebos : list of str, optional
        Other columns recorded before assignment. Their means are known, so they show what the proxies can recover.
    suggested_from : list of str, optional
        The candidates that were searched, if ProxIV chose the proxies. `suggest_roles` fills this in.
    trait : str, optional
        The latent trait that the proxies measure, in your own words.
    confirmed : dict of str to bool, optional
        Your answers to questions that no data can settle. A False stands beside the answer as a serious warning.
        The keys are ``"randomised"`` (the instrument was), ``"proxies_first"`` (they were recorded before
        assignment), ``"separate_sources"`` (they share no source or occasion), ``"sides_argued"`` (you can argue for
        each proxy's side) and ``"anyone_might_comply"`` (no kind of person was unable to).
    outcome_label, treatment_label : str, optional
        What to call those columns in sentences, tables and figures. They never change a number.
    outcome_unit : str, optional
        The unit of a numeric outcome, such as ``"dollars"``.
    labels : dict of str to str, optional
        What to call any column in print, such as ``{"age_ra": "Age"}``. These come before the two labels above, and
        before the file's own. A column that the table lacks is passed over, so one codebook can serve many studies.
    level_labels : dict of str to dict, optional
        What to call a column's levels in print, such as ``{"male": {0: "Women", 1: "Men"}}``. Give each level as the
        table shows it.

    Raises
    ------
    InputError
        If the roles contradict each other, as when one column is both the outcome and a covariate.

    Examples
    --------
    >>> import proxiv_core as px
    >>> px.Roles(outcome="score", treatment="attended", instrument="invited", strata="school")
    Roles(outcome='score', treatment='attended', instrument='invited', strata=('school',))
    """

    outcome: str
    treatment: str
    instrument: str
    treatment_proxies: Sequence[str] = ()
    outcome_proxies: Sequence[str] = ()
    covariates: Sequence[str] = ()
    strata: Sequence[str] = ()
    propensity: float | str | None = None
    cluster: str | None = None
    weights: str | None = None
    weights_are_counts: bool = False
    blank_controls_untreated: bool = False
    categorical: Sequence[str] = ()
    counts_as_one: Mapping[str, str | float | bool] = field(default_factory=dict, hash=False)
    baseline: str | None = None
    placebos: Sequence[str] = ()
    suggested_from: Sequence[str] = ()
    trait: str | None = field(default=None, compare=False)
    confirmed: Mapping[str, bool] = field(default_factory=dict, hash=False)
    outcome_label: str | None = field(default=None, compare=False)
    outcome_unit: str | None = field(default=None, compare=False)
    treatment_label: str | None = field(default=None, compare=False)
    labels: Mapping[str, str] = field(default_factory=dict, compare=False)
    level_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        # This guards the code and not the user's input: a new field must be described as a role or as a statement.
        field_names = {attribute.name for attribute in fields(self)}
        if undescribed := field_names.symmetric_difference([*ROLES, *_STATEMENTS]):
            raise TypeError(f"Roles and the table of roles disagree about {sorted(undescribed)}.")
        # The class is frozen, so the fields are put into their standard forms through `object`.
        for name in _LISTS:
            object.__setattr__(self, name, _as_names(getattr(self, name)))
        if not isinstance(self.counts_as_one, Mapping):
            raise InputError("counts_as_one must map a column to a level, such as {'arm': 'B'}.", code="bad_role")
        object.__setattr__(self, "counts_as_one", dict(self.counts_as_one))
        self._check_complete()
        self._check_statements()
        self._check_labels()
        self._check_propensity()
        self._check_one_role_each()
        self._check_counts()

    def __repr__(self) -> str:
        values = {attribute.name: getattr(self, attribute.name) for attribute in fields(self)}
        arguments = [f"{name}={value!r}" for name, value in values.items() if value]
        return f"Roles({', '.join(arguments)})"

    def assignments(self) -> list[tuple[str, str]]:
        """List every column that has a role.

        Returns
        -------
        list of (str, str)
            Pairs of a role, in plain words, and a column's name.

        Examples
        --------
        >>> import proxiv_core as px
        >>> px.Roles(outcome="score", treatment="attended", instrument="invited").assignments()
        [('outcome', 'score'), ('treatment', 'attended'), ('instrument', 'invited')]
        """
        return [(role.name, column) for role, column in columns_by_role(self)]

    def _check_complete(self) -> None:
        """Require the three main roles, proxies on both sides or on neither, and text for every column's name."""
        for role in ROLES.values():
            if role.is_required and getattr(self, role.field) in (None, ()):
                remedy = Remedy("Name one.", "Choose one on the Roles page.", f"Name one with {role.flag}.")
                raise InputError(f"No column is given for {role.name}.", code="role_missing", remedy=remedy)
        if bool(self.treatment_proxies) != bool(self.outcome_proxies):
            empty_side = "outcome" if self.treatment_proxies else "treatment"
            given, *_ = self.treatment_proxies or self.outcome_proxies
            raise InputError(
                f"No column is given for {empty_side}_proxies, though '{given}' is a proxy on the other side.",
                code="one_sided_proxies",
                remedy=Remedy(
                    "Name one, or leave both sides empty.",
                    f"Choose a proxy for the {empty_side} side too, or clear both boxes.",
                    f"Add --{empty_side}-proxy, or leave both flags out.",
                ),
            )
        only_listed = [("listed column", name) for name in (*self.categorical, *self.suggested_from)]
        for role_name, name in self.assignments() + only_listed:
            if not isinstance(name, str):
                raise InputError(f"The {role_name} is {name!r}. Give the name of one column, as text.", code="bad_role")

    def _check_statements(self) -> None:
        """Check the types of the answers, the switches and the free text, and put each text on one line."""
        answers = self.confirmed
        are_answers = isinstance(answers, Mapping) and all(
            question in QUESTIONS and isinstance(answer, bool) for question, answer in answers.items()
        )
        if not are_answers:
            raise InputError(
                f"confirmed is {answers!r}. Give True or False for any of {', '.join(QUESTIONS)}.",
                code="bad_role",
            )
        object.__setattr__(self, "confirmed", dict(answers))
        for name in ("weights_are_counts", "blank_controls_untreated"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} is {getattr(self, name)!r}. Give True or False.", code="bad_role")
        for name in ("outcome_label", "outcome_unit", "treatment_label", "trait"):
            text = getattr(self, name)
            if not isinstance(text, str | None):
                raise InputError(f"The {name} is {text!r}. Give text.", code="bad_role")
            object.__setattr__(self, name, _on_one_line(text or "") or None)

    def _check_labels(self) -> None:
        if not _maps_to_text(self.labels):
            cause = f"labels is {self.labels!r:.200}. Map each column to its label, such as {{'age_ra': 'Age'}}."
            raise InputError(cause, code="bad_role")
        if not isinstance(self.level_labels, Mapping) or not all(map(_maps_to_text, self.level_labels.values())):
            raise InputError(
                f"level_labels is {self.level_labels!r:.200}. Map each column to its levels' labels, such as "
                "{'male': {0: 'Women', 1: 'Men'}}.",
                code="bad_role",
            )
        by_column = {str(column): _tidied(labels, level_text) for column, labels in self.level_labels.items()}
        object.__setattr__(self, "labels", _tidied(self.labels, str))
        object.__setattr__(self, "level_labels", {column: labels for column, labels in by_column.items() if labels})

    def _check_propensity(self) -> None:
        if self.propensity is None:
            return
        if self.strata:
            raise InputError(
                "Both strata and a propensity are given. The strata set the assignment probability, so give only one.",
                code="bad_role",
            )
        if not isinstance(self.propensity, str):
            if not isinstance(self.propensity, Real) or not 0 < self.propensity < 1:
                raise InputError(
                    f"The propensity is {self.propensity!r}. It is the assignment probability, so give a "
                    "number strictly between 0 and 1, or the name of a column.",
                    code="bad_role",
                )
            object.__setattr__(self, "propensity", float(self.propensity))

    def _check_one_role_each(self) -> None:
        if self.baseline in self.treatment_proxies:
            raise InputError(
                f"'{self.baseline}' is the outcome's baseline, which usually changes the effect in its own right, so "
                "it cannot be a treatment-side proxy. Make it an outcome-side proxy or a covariate.",
                code="baseline_on_treatment_side",
            )
        for (role, name), (other_role, other_name) in combinations(columns_by_role(self), 2):
            if name == other_name and not role.may_share_with(other_role):
                raise InputError(
                    f"The column '{name}' is given twice, as {role.name} and as {other_role.name}. Keep it in one "
                    "role.",
                    code="bad_role",
                )

    def _check_counts(self) -> None:
        """Require the counts to have a column with no other role, since expanding the table overwrites that column."""
        if not self.weights_are_counts:
            return
        if self.weights is None:
            remedy = Remedy(
                "Name their column as weights.", "Choose their column.", "Name their column with --weights."
            )
            raise InputError("The weights are said to be counts, but none are given.", code="bad_role", remedy=remedy)
        for role, name in self.assignments():
            if name == self.weights and role != "weights":
                raise InputError(
                    f"The column '{name}' is given twice, as counts and as {role}. Keep it in one role.",
                    code="bad_role",
                )


def columns_by_role(roles: Roles) -> list[tuple[Role, str]]:
    """Pair each role with each of its columns, in the order of the table of roles. A column may appear twice."""
    pairs: list[tuple[Role, str]] = []
    for role in ROLES.values():
        given = getattr(roles, role.field)
        is_stated_probability = role.fits == "propensity" and not isinstance(given, str)
        if role.takes_several:
            pairs += [(role, column) for column in given if column is not None]
        elif given is not None and not is_stated_probability:
            pairs.append((role, given))
    return pairs


def level_text(level: object) -> str:
    """Write a level as the study writes it, so that 1, 1.0, True and "1" are one level."""
    if isinstance(level, Real | np.bool_) and float(level).is_integer():
        return str(int(level))  # type: ignore[arg-type]
    return str(level)


def _maps_to_text(given: object) -> bool:
    return isinstance(given, Mapping) and all(isinstance(label, str) for label in given.values())


def _tidied(labels: Mapping[Any, str], as_key: Callable[[object], str]) -> dict[str, str]:
    """Put each label on one line, under its key as text. A blank label is dropped."""
    return {as_key(key): _on_one_line(label) for key, label in labels.items() if label.strip()}


def _on_one_line(text: str) -> str:
    return " ".join(text.split())


def _as_names(value: object) -> tuple[object, ...]:
    """Return a list of columns as a tuple, where None is no column and a single name is one."""
    if value is None:
        return ()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(value)
    return (value,)
