"""Proxies on the Roles page: choosing them, finding them, arguing for them, and their placebos."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from proxiv_core.errors import Caution
from proxiv_core.formatting import quoted
from proxiv_core.reporting.figures.proxy_figure import pairs_figure
from proxiv_core.selection import Search, adopted, doubts_about, search, strength_of
from proxiv_core.selection.finder import WITHOUT_PROXIES
from proxiv_core.study import Roles, Study
from proxiv_core.study.design import WEAK_F
from proxiv_core.study.role_table import EARLIER_MEASUREMENTS, SIDES
from proxiv_core.tables import Indicator
from proxiv_ui import show, workflow
from proxiv_ui.carry_over import forget_what_rests_on
from proxiv_ui.dataset import Dataset
from proxiv_ui.panels import roles as role_boxes
from proxiv_ui.state import session

T = TypeVar("T")

_ROWS_UNASKED = 100_000  # beyond this, a fit at every change of roles would be felt
_QUESTIONS = ("proxies_first", "separate_sources", "sides_argued", "anyone_might_comply")
_RECOMMENDED = "The recommendation"


def choose(dataset: Dataset, is_ready: bool) -> DeltaGenerator:
    """Returns the place for their strength, which is measured last."""
    current = session()
    st.markdown(
        "**Proxies (optional)**  \n:small[Separate measures of a latent trait: something unobserved that makes people "
        "both likelier to comply and likelier to gain. They must have been recorded **before assignment**.]"
    )
    for column, role in zip(st.columns(2), SIDES, strict=True):
        with column:
            role_boxes.choose(dataset, role)
    has_proxies = all(map(current.roles.get, SIDES))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Find proxies",
            icon=":material/search:",
            disabled=not is_ready,
            help=None if is_ready else "First choose the instrument, the treatment and the outcome.",
            on_click=current.proxy_search.update,
            kwargs={"is_open": True},
        )
        if has_proxies and current.roles.get("baseline") not in current.roles["outcome_proxies"]:
            st.button("Exchange the sides", icon=":material/swap_horiz:", type="tertiary", on_click=_exchange)
    if candidates := current.roles.get("suggested_from"):
        left = f" Moved out of the covariates: {quoted(names)}." if (names := _former_covariates()) else ""
        st.caption(show.text(f"From a search of {len(candidates)} candidates, which never read the outcome.{left}"))
    strength_line = st.container()
    if has_proxies:
        # The finder has put these questions already, for the proxies that it gave.
        with st.expander("The trait's name, and your answers") if _is_as_adopted() else st.container():
            current.roles |= _argument([current.roles[side] for side in SIDES], current.roles, "page")
    if has_proxies or current.roles.get("placebos"):
        _choose_placebos(dataset)
    return strength_line


def strength(dataset: Dataset, study: Study) -> None:
    """Of the proxies that are chosen, before any outcome is read."""
    roles = study.roles
    searched = [] if roles.suggested_from else _searched(dataset)
    key = _key(dataset, roles, [*roles.placebos, *searched])
    if study.n > _ROWS_UNASKED and not _is_kept("strength", key) and not st.button("Measure their strength"):
        return

    def measure() -> tuple[float, list[Caution]]:
        doubts = doubts_about(dataset.table, study, before_fitting=True)
        if searched and not _share_noise(doubts):
            _record_a_doubting_search(dataset, study, searched)
        return strength_of(dataset.table, replace(roles, placebos=())), doubts

    with st.spinner("Measuring their strength"):
        proxy_f, doubts = _recalled("strength", key, measure)
    size = f"F is about {proxy_f:,.{int(proxy_f < 20)}f}, and {WEAK_F:g} is needed"
    if any(each.code in ("proxies_by_construction", "proxy_is_design_label") for each in study.warnings):
        st.markdown(":red[:material/report:] **These cannot be proxies,** however strong. The warning says why.")
    elif proxy_f >= WEAK_F:
        st.markdown(f":green[:material/check_circle:] **Strong enough.** {size}. That does not make them valid.")
    else:
        st.markdown(f":orange[:material/warning:] **Weak.** {size} for a single estimate. Expect a range instead.")
    if study.attrition and roles.outcome in study.attrition.missing_rows:
        st.caption("Rows that lack the outcome count here, so the analysis may find another figure.")
    show.cautions(doubts)


def _record_a_doubting_search(dataset: Dataset, study: Study, searched: Sequence[str]) -> None:
    """If the columns that she searched show her own proxies to share noise, the roles keep those columns.

    The result knows only the roles, and would otherwise lose that warning.
    """
    roles = study.roles
    candidates = tuple(dict.fromkeys([*roles.treatment_proxies, *roles.outcome_proxies, *searched]))
    if _share_noise(doubts_about(dataset.table, replace(study, roles=replace(roles, suggested_from=candidates)))):
        session().roles["suggested_from"] = candidates
        st.rerun()


def _share_noise(doubts: Sequence[Caution]) -> bool:
    return any(doubt.code == "proxies_share_noise" for doubt in doubts)


def _searched(dataset: Dataset) -> list[str]:
    """The candidates of her last search, if she has made one."""
    _, found = session().proxy_search.get("search", (None, None))
    return [name for name in found.candidates if name in dataset.table] if found else []


def _argument(sides: Sequence[Sequence[str]], said: Mapping[str, Any], place: str) -> dict[str, Any]:
    """Ask what only the user can know about these proxies, starting from what she `said`. Returns Roles' fields."""
    key = session().key(f"{place}_{[*map(list, sides), said.get('instrument'), said.get('treatment')]}")
    trait = st.text_input(
        "In your own words, what trait do they measure?",
        said.get("trait") or "",
        key=session().key(f"trait_{place}"),
        placeholder="Such as: civic engagement",
    )
    answers = role_boxes.ask(_QUESTIONS, said.get("confirmed", {}), key)
    st.caption("No check can settle these. You may skip them; the answer and the report then say that you did.")
    return {"trait": " ".join(trait.split()) or None, "confirmed": answers}


def _choose_placebos(dataset: Dataset) -> None:
    current = session()
    taken = {*role_boxes.columns_in_use(but=("placebos", "baseline")), *current.more_outcomes}
    chosen = [name for name in current.roles.get("placebos", ()) if name not in taken]
    options = [name for name in dict.fromkeys([*dataset.fitting["measurement"], *chosen]) if name not in taken]
    chosen = current.roles["placebos"] = st.multiselect(
        "Placebos (optional)", options, chosen, key=current.key("placebos"), placeholder="Choose columns", wrap=True
    )
    role_boxes.explain("placebos")
    unfit = current.proxy_search.get("unfit", ())
    if spare := [name for name in _ticked(dataset) if name in options and name not in (*chosen, *unfit)]:
        st.button(f"Add the unused candidates ({len(spare)}) as placebos", on_click=_add, args=(spare,))


def _add(placebos: list[str]) -> None:
    session().roles["placebos"] = [*session().roles["placebos"], *placebos]
    session().refresh_widgets()


def _exchange() -> None:
    roles = session().roles
    roles[SIDES[0]], roles[SIDES[1]] = roles[SIDES[1]], roles[SIDES[0]]
    roles["confirmed"] = {name: yes for name, yes in roles.get("confirmed", {}).items() if name != "sides_argued"}
    session().refresh_widgets()


def finder_if_open(dataset: Dataset, is_ready: bool) -> None:
    if session().proxy_search.get("is_open") and is_ready:
        _finder(dataset)


def _close() -> None:
    session().proxy_search["is_open"] = False


@st.dialog("Find proxies", width="large", on_dismiss=_close)
def _finder(dataset: Dataset) -> None:
    current = session()
    taken = {*role_boxes.columns_in_use(but=EARLIER_MEASUREMENTS), *current.more_outcomes}
    taken |= {step.column for step in dataset.steps if isinstance(step, Indicator) and step.name in taken}
    options = [name for name in map(str, dataset.table.columns) if name not in taken]
    boxes, baseline_box = st.columns([3, 1])
    with baseline_box:
        role_boxes.choose_baseline(dataset, place="finder")
    with boxes:
        ticked = current.proxy_search["ticked"] = st.multiselect(
            "Columns that were recorded before assignment",
            options,
            [name for name in _ticked(dataset) if name in options],
            key=current.key("candidates"),
            placeholder="Tick two or more",
            wrap=True,
        )
        st.caption(
            "Tick every earlier sign of who might comply or gain, including the baseline. Background facts, such as "
            "age and sex, are better as covariates. The outcome is never read, so this search cannot fish for a result."
        )
    with show.problems():
        roles = _without_proxies()
        wanted, place = _key(dataset, roles, ticked), st.empty()
        if _is_kept("search", wanted) or place.button("Search these columns", type="primary", disabled=len(ticked) < 2):
            place.empty()
            with st.spinner("Weighing the candidates"):
                found = _recalled("search", wanted, lambda: search(dataset.table, roles, ticked))
            _show_search(found, roles)


def _show_search(found: Search, roles: Roles) -> None:
    if found.recommended:
        st.success(show.text(found.verdict), icon=":material/check_circle:")
    else:
        st.info(show.text(WITHOUT_PROXIES.after(found.verdict, "app")), icon=":material/search_off:")
        if st.button("Run without proxies", type="primary", icon=":material/play_arrow:"):
            _use(roles)
            workflow.run_analysis()
    if found.recommended or found.suggested:
        _offer(found, roles)
    if unused := found.set_aside | found.left_out:
        with st.expander(f"Why {len(unused)} of the columns are not used", expanded=bool(found.set_aside)):
            show.table(pd.DataFrame({"Why": unused}).rename_axis("Column"))
    if ties := found.ties:
        with st.expander("Columns that go together by construction", expanded=not found.recommended):
            st.markdown("\n".join(f"- {show.text(tie)}" for tie in ties))
    if found.pairs:
        with st.expander("The evidence on single pairs"):
            show.figure(pairs_figure(found), key="pairs")


def _offer(found: Search, roles: Roles) -> None:
    """The recommendation, or a single pair in its place, beside the questions that come before adopting it."""
    best = found.recommended
    offers = {_RECOMMENDED: (best.treatment_side, best.outcome_side, found.evidence())} if best else {}
    for pair in found.suggested:
        if not best or set(pair.names) != set(best.names):
            offers[f"Only {quoted(pair.names)}"] = pair.names[:1], pair.names[1:], pair.sentences()
    evidence, argument = st.columns(2, gap="large")
    with evidence:
        choice = st.selectbox("Proxies to use", offers) if list(offers) != [_RECOMMENDED] else _RECOMMENDED
        treatment_side, outcome_side, sentences = offers[choice]
        for topic, sentence in sentences.items():
            st.markdown(f":small[**{topic}.** {show.text(sentence)}]")
    with argument:
        current = session()
        said = dict(current.roles)
        if [tuple(said.get(side, ())) for side in SIDES] != [treatment_side, outcome_side]:
            forget_what_rests_on(said, SIDES[0])
        fields = _argument([treatment_side, outcome_side], said, "finder")
        if st.button("Use these proxies", type="primary"):
            _use(replace(adopted(roles, treatment_side, outcome_side, found.candidates), **fields))
            current.proxy_search |= {
                "former_covariates": roles.covariates,
                "adopted": {treatment_side, outcome_side},
                "unfit": found.unfit,
            }
            st.rerun()


def _use(roles: Roles) -> None:
    current = session()
    used = {name for _, name in roles.assignments()}
    changed = (*SIDES, "covariates", "placebos", "suggested_from", "trait", "confirmed")
    current.roles |= {name: getattr(roles, name) for name in changed}
    current.roles["categorical"] = [name for name in roles.categorical if name in used]
    if not roles.treatment_proxies:
        forget_what_rests_on(current.roles, SIDES[0])
    current.refresh_widgets()
    _close()


def _is_as_adopted() -> bool:
    current = session()
    return {tuple(current.roles[side]) for side in SIDES} == current.proxy_search.get("adopted")


def _former_covariates() -> list[str]:
    """The adopted proxies that were covariates until then."""
    current = session()
    proxies = [name for side in SIDES for name in current.roles.get(side, ()) if current.roles.get("suggested_from")]
    return [name for name in current.proxy_search.get("former_covariates", ()) if name in proxies]


def _without_proxies() -> Roles:
    """The roles as they were before proxies were adopted, so that adopting others gives the covariates back."""
    roles = session().roles
    covariates = dict.fromkeys([*roles.get("covariates", ()), *_former_covariates()])
    before: dict[str, Any] = dict.fromkeys((*SIDES, "suggested_from"), ()) | {"covariates": list(covariates)}
    return Roles(**roles | before)


def _ticked(dataset: Dataset) -> list[str]:
    current = session()
    ticked = current.proxy_search.get("ticked", current.roles.get("suggested_from", ()))
    return [name for name in ticked if name in dataset.table]


def _key(dataset: Dataset, roles: Roles, candidates: Sequence[str]) -> Hashable:
    """All that the figures depend on."""
    roles = replace(roles, confirmed={}, placebos=(), covariates=sorted(roles.covariates))
    return dataset.source.sha256, dataset.loaded.options, dataset.steps, roles, frozenset(candidates)


def _is_kept(name: str, key: Hashable) -> bool:
    return session().proxy_search.get(name, [None])[0] == key


def _recalled(name: str, key: Hashable, compute: Callable[[], T]) -> T:
    kept = session().proxy_search
    if not _is_kept(name, key):
        kept[name] = key, compute()
    return kept[name][1]
