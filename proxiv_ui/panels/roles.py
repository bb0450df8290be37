"""The Roles page's boxes for choosing each column's role. Choices are written straight to the session."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import streamlit as st

from proxiv_core.reporting.figures.diagram import roles_diagram
from proxiv_core.study.choices import binary_levels
from proxiv_core.study.role_table import EARLIER_MEASUREMENTS, ROLES, SIDES, columns_of
from proxiv_core.study.roles import QUESTIONS
from proxiv_ui import glossary, show
from proxiv_ui.carry_over import forget_what_rests_on
from proxiv_ui.dataset import Dataset
from proxiv_ui.panels.arms import reducible_columns
from proxiv_ui.state import session

# The terms that the page defines on hover.
TERMS = (
    *("ATE", "LATE", "Arm", "Assignment probability", "Attrition", "Baseline", "Bounds", "Cluster", "Complier"),
    *("Covariate", "Latent trait", "Missing at random", "Noncompliance", "Placebo", "Proxy", "Sampling weight"),
    *("Shared noise", "Strata", "Treatment-side proxy", "Outcome-side proxy"),
    ("complies", "Complier"),
    ("comply", "Complier"),
    ("uptake", "First stage"),
    ("F", "F statistic"),
)

_MAIN_ROLES = ("instrument", "treatment", "outcome")
# The page has a place for each of these. Every other role gets a box under "Clusters, weights and category codes".
_PLACED = (*_MAIN_ROLES, "baseline", "covariates", "strata", "propensity", *SIDES, "placebos")
_DRAWN = (*_MAIN_ROLES, *SIDES, "covariates")
_TICKED_BASELINE = "ticked_baseline"  # the covariate that the page chose, and may take back
_MEANING_OF_ONE = {"instrument": "assigned", "treatment": "treated", "outcome": "yes"}
_ANSWERS = {"Yes": True, "No": False, "Not sure": None}
_DESIGNS = {
    "estimated": "Unknown: estimate it from the covariates",
    "number": "The same for everyone",
    "strata": "Fixed within strata, which each held their own lottery",
    "column": "Given in a column",
}


def defined(markdown: str) -> str:
    """Give the page's terms in this Markdown their meanings on hover."""
    return glossary.define(markdown, *TERMS)


def let_boxes_grow() -> None:
    """Let a box of many columns grow. Past a few lines, it would otherwise scroll its earlier choices out of sight."""
    st.html("<style>[data-testid=stMultiSelect] div {max-height: none}</style>")


def diagram() -> None:
    """Draw the causal diagram with the columns chosen so far, each under its label if it has one."""
    roles = session().roles
    labels = roles.get("labels", {})
    labelled = {field: [labels.get(name, name) for name in columns_of(roles.get(field))] for field in _DRAWN}
    show.figure(roles_diagram(roles | labelled))


def columns_in_use(but: Collection[str] = ()) -> set[str]:
    """Return every column that has a role, apart from the roles in `but`."""
    fields = [field for field in ROLES if field not in but]
    return {name for field in fields for name in columns_of(session().roles.get(field))}


# A box for any role


def choose(dataset: Dataset, field: str, label: str = "") -> None:
    """Draw the box for one role. If she changes it, the answers that she gave about its old columns are forgotten."""
    current = session()
    role = ROLES[field]
    label = label or role.title
    chosen_before = columns_of(current.roles.get(field))
    reducible = reducible_columns(dataset, field) if role.fits == "binary" else []
    # A column that no longer fits stays listed, so that the page's check can say what is wrong with it.
    options = list(dict.fromkeys([*dataset.fitting[role.fits], *reducible, *chosen_before]))
    key = current.key(field)
    if field == "covariates" and _TICKED_BASELINE in st.session_state:
        key += f"_with_{st.session_state[_TICKED_BASELINE]}"  # a new box, so that it shows what the page ticked

    if role.takes_several:
        picked = st.multiselect(label, options, chosen_before, key=key, placeholder="Choose columns", wrap=True)
        current.roles[field] = tuple(picked)
    else:
        index = None
        if chosen_before and role.is_required:
            index = options.index(chosen_before[0])
        elif chosen_before:
            st.session_state.setdefault(key, chosen_before[0])  # with no index, the box can be cleared again
        hint = " (pick two arms)" if field == "instrument" else " (pick a dose)"
        shown = {name: name + hint for name in reducible}
        current.roles[field] = st.selectbox(
            label, options, index, lambda name: shown.get(name, name), key=key, placeholder="Choose a column"
        )
    explain(field)

    has_changed = columns_of(current.roles[field]) != chosen_before
    if has_changed and (chosen_before or field in SIDES):
        forget_what_rests_on(current.roles, field)


def explain(field: str) -> None:
    role = ROLES[field]
    st.caption(f"{defined(role.meaning)} *Example: {role.example}.*")


def choose_remaining(dataset: Dataset) -> None:
    """Draw a box for each role that has no place of its own on the page."""
    for field in ROLES:
        if field not in _PLACED:
            choose(dataset, field)
        if field == "weights":
            _ask_if_counts()


def _ask_if_counts() -> None:
    current = session()
    column = current.roles["weights"]
    are_counts = False
    if column:
        were_counts = current.roles.get("weights_are_counts", False)
        are_counts = st.checkbox("These weights are counts of people", were_counts, key=current.key(f"counts_{column}"))
    current.roles["weights_are_counts"] = are_counts


def ask(questions: Sequence[str], answered: Mapping[str, bool], key: str) -> dict[str, bool]:
    """Put some of `QUESTIONS`, and return all the answers. `key` must change with whatever they are about."""
    answers: dict[str, Any] = dict(answered)
    for name in questions:
        index = list(_ANSWERS.values()).index(answers[name]) if name in answers else None
        reply = st.radio(QUESTIONS[name], list(_ANSWERS), index, horizontal=True, key=f"{name}_{key}")
        answers[name] = _ANSWERS[reply] if reply else None
    return {name: answer for name, answer in answers.items() if answer is not None}


# The baseline


def choose_baseline(dataset: Dataset, place: str = "page") -> None:
    """Draw a box for the baseline. The finder has one too, so the session holds the choice, and sets each box."""
    current = session()
    key = current.key(f"baseline_{place}")
    baseline = current.roles.get("baseline")
    taken = [current.roles.get(role) for role in _MAIN_ROLES]
    fitting = dict.fromkeys([*dataset.fitting["outcome"], *columns_of(baseline)])
    options = [name for name in fitting if name not in taken]
    if baseline not in options:
        baseline = None
    current.roles["baseline"] = baseline
    st.session_state[key] = baseline
    st.selectbox(
        "Baseline (optional)",
        options,
        None,
        key=key,
        placeholder="None",
        on_change=lambda: _take_baseline(st.session_state[key]),
    )
    explain("baseline")


def _take_baseline(name: str | None) -> None:
    """Make this the baseline. It is adjusted for only as a covariate, so it is ticked as one, in place of the last."""
    current = session()
    ticked_before = st.session_state.pop(_TICKED_BASELINE, None)
    current.roles["baseline"] = name
    _untick_covariate(ticked_before)
    taken = {*columns_in_use(but=["baseline"]), *current.more_outcomes}
    if name is not None and name not in taken:
        current.roles["covariates"] += (name,)
        st.session_state[_TICKED_BASELINE] = name


def untick_baseline_if_needed_elsewhere() -> None:
    """If the page ticked the baseline as a covariate, and she has now made it a proxy, untick it."""
    roles = session().roles
    ticked = st.session_state.get(_TICKED_BASELINE)
    is_a_proxy = any(ticked in roles.get(side, ()) for side in SIDES)
    if is_a_proxy and ticked in roles.get("covariates", ()):
        _untick_covariate(ticked)
        del st.session_state[_TICKED_BASELINE]
        st.rerun()


def _untick_covariate(column: str | None) -> None:
    roles = session().roles
    roles["covariates"] = tuple(name for name in roles.get("covariates", ()) if name != column)


# What a column's values mean


def choose_level(dataset: Dataset, role: str) -> None:
    """Ask which of a column's two levels counts as 1. Where that is plain, as for 0 and 1, the question is folded."""
    current = session()
    column = current.roles.get(role)
    if not column:
        return
    levels, suggested = binary_levels(dataset.table, column)
    if not levels:
        return
    question = "Which level counts as 1?"
    if role == "outcome" and suggested and suggested.assumed:
        suggested = None
        question = "Kept as numbers, unless you pick one to count as 1"

    choices = current.roles.setdefault("counts_as_one", {})
    default = suggested.one if suggested else None
    if str(choices.get(column)) in levels:
        default = str(choices[column])
    is_plain = suggested is not None and not suggested.assumed and default == suggested.one
    fold_label = show.text(f"{default} means {_MEANING_OF_ONE[role]}")
    place = st.popover(fold_label, type="tertiary") if is_plain else st.container()
    level = place.radio(
        "Counts as 1" if default else question,
        levels,
        levels.index(default) if default else None,
        format_func=show.text,
        horizontal=True,
        key=current.key(f"level_{role}_{column}"),
    )

    is_recorded_otherwise = column in choices and str(choices[column]) != level
    if level is not None and (level != default or is_recorded_otherwise):
        current.roles["counts_as_one"] = choices | {column: level}
        if is_plain:
            st.rerun()  # the fold's label still names the other level


def forget_unused_levels() -> None:
    roles = session().roles
    used = {roles.get(role) for role in _MAIN_ROLES}
    roles["counts_as_one"] = {name: level for name, level in roles.get("counts_as_one", {}).items() if name in used}


def keep_blanks_untreated() -> None:
    """Show, and offer to undo, the choice to count blank controls as untreated. It is made beside its problem."""
    current = session()
    if current.roles.get("blank_controls_untreated"):
        st.checkbox(
            "Blank controls are untreated",
            True,
            key=current.key("blank_controls"),
            on_change=current.roles.update,
            kwargs={"blank_controls_untreated": False},
        )


def choose_categorical(dataset: Dataset) -> None:
    roles = session().roles
    declared = roles.get("categorical", ())
    measured = dict.fromkeys(name for field in EARLIER_MEASUREMENTS for name in columns_of(roles.get(field)))
    options = [name for name in measured if name in dataset.fitting["countable"] or name in declared]
    roles["categorical"] = st.multiselect(
        "Numbers that are only labels",
        options,
        [name for name in declared if name in options],
        key=session().key("categorical"),
        placeholder="None",
        wrap=True,
    )
    st.caption("They are treated as categories, not amounts. *Example: region coded 1 to 9.*")


# The design


def choose_design(dataset: Dataset) -> None:
    """Ask how people were assigned, and then for the number or the columns that this design needs."""
    current = session()
    roles = current.roles
    design = st.radio(
        "Assignment probability: each person's chance of being assigned",
        list(_DESIGNS),
        list(_DESIGNS).index(_design_of(roles)),
        lambda name: _DESIGNS[name],
        key=current.key("design"),
    )
    if design != "strata":
        roles["strata"] = []
    if design == "number":
        probability = roles["propensity"] if isinstance(roles.get("propensity"), float) else 0.5
        roles["propensity"] = st.number_input("Probability", 0.0, 1.0, probability, 0.05, "%g", current.key("chance"))
    elif design == "column":
        choose(dataset, "propensity", "Probability column")
    else:
        roles["propensity"] = None
    if design == "strata":
        choose(dataset, "strata")

    if design != "estimated" and _design_of(roles) == "estimated":
        st.caption("Until you choose one, the probability is estimated.")
    if instrument := roles.get("instrument"):
        roles["confirmed"] = ask(["randomised"], roles.get("confirmed", {}), current.key(instrument))


def _design_of(roles: Mapping[str, Any]) -> str:
    if roles.get("strata"):
        return "strata"
    if roles.get("propensity") is None:
        return "estimated"
    return "column" if isinstance(roles["propensity"], str) else "number"


# Further outcomes


def choose_more_outcomes(dataset: Dataset) -> None:
    current = session()
    chosen = current.more_outcomes
    taken = columns_in_use()
    options = [name for name in dataset.fitting["outcome"] if name not in taken]
    with st.expander("Several outcomes", expanded=bool(chosen)):
        names = st.multiselect(
            "Further outcomes",
            options,
            [name for name in chosen if name in options],
            key=current.key("more_outcomes"),
            placeholder="Choose columns",
        )
        st.caption("Each is run with the same roles and settings, and becomes a column of the results.")
        current.more_outcomes = {name: _further_level(dataset, name, chosen.get(name)) for name in names}


def _further_level(dataset: Dataset, name: str, picked: str | None) -> str | None:
    """Ask which level of a further outcome counts as 1. Return it only if ProxIV would not have chosen it anyway."""
    levels, suggested = binary_levels(dataset.table, name)
    if not levels or set(levels) == {"0", "1"}:
        return None
    usual = suggested.one if suggested and not suggested.assumed else None
    shown = picked if picked in levels else usual
    level = st.radio(
        show.text(f"In '{name}', which level counts as 1?"),
        levels,
        levels.index(shown) if shown else None,
        format_func=show.text,
        horizontal=True,
        key=session().key(f"further_level_{name}"),
    )
    return None if level == usual else level
