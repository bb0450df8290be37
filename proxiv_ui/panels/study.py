"""The study as the roles make it, before the run: its warnings, its summary and the rows that it loses."""

from dataclasses import replace

import streamlit as st

from proxiv_core.errors import InputError, Remedy, gravest_first
from proxiv_core.inference.baseline import balance
from proxiv_core.study import Study, check_folds, summary
from proxiv_core.study.rows import COUNT_AS_UNTREATED
from proxiv_ui import glossary, show, workflow
from proxiv_ui.panels.roles import TERMS, defined
from proxiv_ui.state import session

_BALANCE = {
    "control_mean": "Control",
    "assigned_mean": "Assigned",
    "standardised_difference": "Standardised difference",
    "p_value": "p",
}
_WITHOUT_PROXIES = (
    "Without proxies you get the local average treatment effect (LATE), which is the compliers' effect, and bounds on "
    "the average treatment effect (ATE), which is everyone's."
)
# Each choice's label, and what it means.
_MISSING = {
    "drop": ("Leave those rows out", "The answer is about the rows that remain."),
    "adjust": (
        "Adjust for them",
        "The answer is about the whole sample. Assumes that values are missing at random, given what was recorded.",
    ),
}


def overview() -> Study | None:
    """Show the Run button and the study, and return it. If the roles cannot be run, say why, and return None."""
    current = session()
    try:
        study = current.workspace().study
        check_folds(study, current.settings.folds)
    except InputError as error:
        show.problem(error)
        _offer_untreated([error.remedy])
        if current.settings.missing != "drop":
            _choose_missing()  # the choice may be the cause
        return None
    with st.container(horizontal=True, vertical_alignment="center"), show.problems():
        workflow.run_button()
        show.link("tuning", "Tuning (optional)")
    if not study.has_proxies:
        st.caption(defined(_WITHOUT_PROXIES))
    show.cautions(gravest_first(study.warnings), terms=TERMS)
    _offer_untreated([caution.remedy for caution in study.warnings])

    facts, uptake, arms, missing = st.tabs(["Summary", "Instrument × treatment", "Balance", "Missing values"])
    facts.table({defined(show.text(name)): defined(show.text(value)) for name, value in summary.facts(study).items()})
    uptake.dataframe(summary.uptake_table(study))
    with arms:
        _show_balance(study)
    with missing:
        _choose_missing()
        _show_loss(study)
    return study


def _offer_untreated(remedies: list[Remedy | None]) -> None:
    """If one of these remedies is to count the controls' blank treatments as untreated, offer a button for it."""
    if COUNT_AS_UNTREATED in remedies and st.button("Count those blanks as untreated", type="primary"):
        session().roles["blank_controls_untreated"] = True
        session().refresh_widgets()
        st.rerun()


def _show_balance(study: Study) -> None:
    table = balance(study).table
    if table.empty:
        st.caption(defined("Choose covariates or proxies to compare the arms on them."))
        return
    st.dataframe(table[list(_BALANCE)].rename(columns=_BALANCE).round(3))
    how_to_read = (
        "These are the means in each arm. A standardised difference is their difference in standard deviations, and "
        "in a large trial one above 0.1 is rare. A small p-value says that chance would seldom give it."
    )
    st.caption(glossary.define(how_to_read, "Arm", "Standard deviation", "p-value"))


def _choose_missing() -> None:
    current = session()
    key = current.key("missing")

    def change() -> None:
        current.settings = replace(current.settings, missing=st.session_state[key])

    labels = {choice: label for choice, (label, _) in _MISSING.items()}
    st.radio(
        "Where the outcome or a proxy is missing",
        list(_MISSING),
        list(_MISSING).index(current.settings.missing),
        lambda choice: labels[choice],
        captions=[defined(meaning) for _, meaning in _MISSING.values()],
        key=key,
        on_change=change,
    )


def _show_loss(study: Study) -> None:
    by_arm = summary.loss_by_arm(study)
    if by_arm.empty:
        st.caption("No row lacks either, so this choice changes nothing.")
        return
    st.markdown(defined("**Attrition in each arm**"))
    show.table(by_arm)
    differences = summary.how_the_lost_differ(study)
    if not differences.empty:
        st.markdown("**How the people with missing values differ**")
        show.table(differences)
