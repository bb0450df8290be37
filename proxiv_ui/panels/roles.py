"""Choosing each column's role. Choices are written straight to the session."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import streamlit as st

from proxiv_core.study.choices import binary_levels
from proxiv_core.study.role_table import EARLIER_MEASUREMENTS, ROLES, SIDES, columns_of
from proxiv_core.study.roles import QUESTIONS
from proxiv_ui import show
from proxiv_ui.carry_over import forget_what_rests_on
from proxiv_ui.dataset import Dataset
from proxiv_ui.panels.arms import reducible_columns
from proxiv_ui.state import session

# The page has a place for each of these. Every other role gets a box under "Clusters, weights and category codes".
_PLACED = ("instrument", "treatment", "outcome", "baseline", "covariates", "strata", "propensity", *SIDES, "placebos")
_TICKED_BASELINE = "ticked_baseline"  # the covariate that the page chose, and may take back
_MEANING_OF_ONE = {"instrument": "assigned", "treatment": "treated", "outcome": "yes"}
_ANSWERS = {"Yes": True, "No": False, "Not sure": None}
_DESIGNS = {
    "estimated": "Unknown: estimate it from the covariates",
    "number": "The same for everyone",
    "strata": "Fixed within strata",
    "column": "Given in a column",
}


def let_boxes_grow() -> None:
    """Past a few lines, a box would scroll its earlier choices out of sight."""
    st.html("<style>[data-testid=stMultiSelect] div {max-height: none}</style>")


def choose(dataset: Dataset, field: str, label: str = "") -> None:
    role, current = ROLES[field], session()
    label = label or role.title
    chosen = columns_of(current.roles.get(field))
    # A column that no longer fits stays listed, so that the check below can say what is wrong with it.
    several_levels = reducible_columns(dataset, field) if role.fits == "binary" else []
    options = list(dict.fromkeys([*dataset.fitting[role.fits], *several_levels, *chosen]))
    key = current.key(field)
    if field == "covariates" and _TICKED_BASELINE in st.session_state:
        key += f"_with_{st.session_state[_TICKED_BASELINE]}"  # a new box, so that it shows what the page ticked
    if role.takes_several:
        picked = st.multiselect(label, options, chosen, key=key, placeholder="Choose columns", wrap=True)
        current.roles[field] = tuple(picked)
    else:
        index = options.index(chosen[0]) if chosen and role.is_required else None
        if index is None and chosen:
            st.session_state.setdefault(key, chosen[0])  # with no index, the box can be cleared again
        hints = dict.fromkeys(several_levels, " (pick two arms)" if field == "instrument" else " (pick a dose)")
        current.roles[field] = st.selectbox(
            label, options, index, lambda name: name + hints.get(name, ""), key=key, placeholder="Choose a column"
        )
    explain(field)
    if columns_of(current.roles[field]) != chosen and (chosen or field in SIDES):
        forget_what_rests_on(current.roles, field)


def explain(field: str) -> None:
    st.caption(f"{ROLES[field].meaning} *Example: {ROLES[field].example}.*")


def choose_remaining(dataset: Dataset) -> None:
    """A box for each role that has no place of its own on the page."""
    for field in ROLES:
        if field not in _PLACED:
            choose(dataset, field)
        if field == "weights":
            _ask_if_counts()


def columns_in_use(but: Collection[str] = ()) -> set[str]:
    return {name for field in ROLES if field not in but for name in columns_of(session().roles.get(field))}


def choose_baseline(dataset: Dataset, place: str = "page") -> None:
    """The finder asks too, so the session holds the choice, and each box is set from it."""
    current = session()
    key, value = current.key(f"baseline_{place}"), current.roles.get("baseline")
    taken = [current.roles.get(role) for role in ("instrument", "treatment", "outcome")]
    options = [name for name in dict.fromkeys([*dataset.fitting["outcome"], *columns_of(value)]) if name not in taken]
    st.session_state[key] = current.roles["baseline"] = value if value in options else None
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
    """A baseline is adjusted for only as a covariate, so it is ticked as one, in place of the one before."""
    current = session()
    ticked_before = st.session_state.pop(_TICKED_BASELINE, None)
    current.roles["baseline"] = name
    current.roles["covariates"] = tuple(each for each in current.roles.get("covariates", ()) if each != ticked_before)
    if name is not None and name not in {*columns_in_use(but=["baseline"]), *current.more_outcomes}:
        current.roles["covariates"] += (name,)
        st.session_state[_TICKED_BASELINE] = name


def untick_baseline_if_needed_elsewhere() -> None:
    """A baseline that was ticked as a covariate gives way when the user makes it a proxy."""
    current, ticked = session(), st.session_state.get(_TICKED_BASELINE)
    covariates = current.roles.get("covariates", ())
    if ticked in covariates and any(ticked in current.roles.get(side, ()) for side in SIDES):
        current.roles["covariates"] = tuple(each for each in covariates if each != ticked)
        del st.session_state[_TICKED_BASELINE]
        st.rerun()


def keep_blanks_untreated() -> None:
    """The choice is offered beside the problem that calls for it. Once it is made, this shows it, and undoes it."""
    current = session()
    if current.roles.get("blank_controls_untreated"):
        st.checkbox(
            "Blank controls are untreated",
            True,
            key=current.key("blank_controls"),
            on_change=current.roles.update,
            kwargs={"blank_controls_untreated": False},
        )


def _ask_if_counts() -> None:
    current = session()
    name = current.roles["weights"]
    current.roles["weights_are_counts"] = bool(name) and st.checkbox(
        "These weights are counts of people",
        current.roles.get("weights_are_counts", False),
        key=current.key(f"counts_{name}"),
    )


def ask(questions: Sequence[str], answered: Mapping[str, bool], key: str) -> dict[str, bool]:
    """Put some of `QUESTIONS`, and return all the answers. `key` must change with whatever they are about."""
    answers: dict[str, Any] = dict(answered)
    for name in questions:
        index = list(_ANSWERS.values()).index(answers[name]) if name in answers else None
        reply = st.radio(QUESTIONS[name], list(_ANSWERS), index, horizontal=True, key=f"{name}_{key}")
        answers[name] = _ANSWERS[reply] if reply else None
    return {name: answer for name, answer in answers.items() if answer is not None}


def choose_level(dataset: Dataset, role: str) -> None:
    current = session()
    name = current.roles.get(role)
    levels, suggested = binary_levels(dataset.table, name) if name else ([], None)
    if not name or not levels:
        return
    choices = current.roles.setdefault("counts_as_one", {})
    question = "Which level counts as 1?"
    if role == "outcome" and suggested and suggested.assumed:
        suggested, question = None, "Kept as numbers, unless you pick one to count as 1"
    default = str(choices[name]) if str(choices.get(name)) in levels else suggested and suggested.one
    # Where the answer is plain, as for 0 and 1, the question is folded away.
    is_plain = suggested is not None and not suggested.assumed and default == suggested.one
    reading = show.text(f"{default} means {_MEANING_OF_ONE[role]}")
    place = st.popover(reading, type="tertiary") if is_plain else st.container()
    level = place.radio(
        "Counts as 1" if default else question,
        levels,
        levels.index(default) if default else None,
        format_func=show.text,
        horizontal=True,
        key=current.key(f"level_{role}_{name}"),
    )
    if level is not None and (level != default or str(choices.get(name, level)) != level):
        current.roles["counts_as_one"] = choices | {name: level}
        if is_plain:
            st.rerun()  # the fold's label still names the other level


def choose_design(dataset: Dataset) -> None:
    current = session()
    propensity = current.roles.get("propensity")
    known = "column" if isinstance(propensity, str) else "estimated" if propensity is None else "number"
    index = list(_DESIGNS).index("strata" if current.roles.get("strata") else known)
    design = st.radio(
        "Assignment probability: each person's chance of being assigned",
        list(_DESIGNS),
        index,
        _DESIGNS.__getitem__,
        key=current.key("design"),
    )
    if design != "strata":
        current.roles["strata"] = []
    if design == "number":
        value = propensity if isinstance(propensity, float) else 0.5
        current.roles["propensity"] = st.number_input(
            "Probability", 0.0, 1.0, value, 0.05, "%g", key=current.key("chance")
        )
    elif design == "column":
        choose(dataset, "propensity", "Probability column")
    else:
        current.roles["propensity"] = None
    if design == "strata":
        choose(dataset, "strata")
    if design != "estimated" and current.roles["propensity"] is None and not current.roles["strata"]:
        st.caption("Until you choose one, the probability is estimated.")
    if instrument := current.roles.get("instrument"):
        current.roles["confirmed"] = ask(["randomised"], current.roles.get("confirmed", {}), current.key(instrument))


def choose_categorical(dataset: Dataset) -> None:
    roles = session().roles
    declared = roles.get("categorical", ())
    measured = [name for field in EARLIER_MEASUREMENTS for name in columns_of(roles.get(field))]
    options = [name for name in dict.fromkeys(measured) if name in dataset.fitting["countable"] or name in declared]
    default = [name for name in declared if name in options]
    roles["categorical"] = st.multiselect(
        "Numbers that are only labels",
        options,
        default,
        key=session().key("categorical"),
        placeholder="None",
        wrap=True,
    )
    st.caption("They are treated as categories, not amounts. *Example: region coded 1 to 9.*")


def forget_unused_levels() -> None:
    roles = session().roles
    used = {roles.get(role) for role in ("instrument", "treatment", "outcome")}
    roles["counts_as_one"] = {name: level for name, level in roles.get("counts_as_one", {}).items() if name in used}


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
    """The level that counts as 1, where the user picks one that ProxIV would not."""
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
