"""The canvassing explorer: where its data come from, and its analysis."""

from dataclasses import replace
from pathlib import Path

import streamlit as st

from proxiv_core.analysis import analyze
from proxiv_core.reporting import tables
from proxiv_core.reporting.estimate_figures import forest
from proxiv_core.settings import Settings
from proxiv_core.simulation.lookalike import TRUE_EFFECT, canvassing_lookalike
from proxiv_core.study import Roles
from proxiv_core.study.canvassing import PUBLISHED, ROLES
from proxiv_core.tables import (
    CANVASSING_DOI,
    Filter,
    canvassing_checksum_note,
    check_canvassing,
    fetch_canvassing,
    find_canvassing,
)
from proxiv_ui import background, show, workflow
from proxiv_ui.examples import simulated_source
from proxiv_ui.locations import APP_FOLDER
from proxiv_ui.panels import answer
from proxiv_ui.panels.sources import source_of
from proxiv_ui.state import Dataset, Source, session

_PAGE = "Canvassing"
_METHODS = ("piv", *PUBLISHED.index)
_PROXIES = ["voted99", "voted00", "age", "famsize"]


def study_data() -> Dataset:
    """The real file if there is one; until then the look-alike, with ways to get the real one."""
    state = st.session_state
    if "canvassing" not in state:
        path = find_canvassing([Path("data"), APP_FOLDER / "data"])
        state["canvassing"] = (
            _open(path) if path else (Dataset.read(simulated_source("canvassing", canvassing_lookalike())), None)
        )
    dataset, note = state["canvassing"]
    if not dataset.source.simulated:
        st.caption(show.text(f"The real data, from {dataset.source.name}. {note or ''}"))
        return dataset

    st.info(
        f"You are seeing a **simulated look-alike**, whose true effect is {TRUE_EFFECT}. "
        "The real file is not ours to ship.",
        icon=":material/science:",
    )
    with st.expander("Get the real data"), show.problems():
        found = None
        if st.button("Download from the Yale Dataverse", icon=":material/download:"):
            with st.spinner("Downloading"):
                found = _open(fetch_canvassing())
        if file := st.file_uploader("Or upload it (CSV or Stata)", key="canvassing_upload"):
            found = Dataset.read(source_of(file)), None
            check_canvassing(found[0].table)
        st.caption(f"It is at {CANVASSING_DOI}. Saved as `data/canvassing.dta`, it is found at the next visit.")
        if found:
            state["canvassing"] = found
            st.rerun()
    return dataset


def choices(dataset: Dataset) -> tuple[Dataset, Roles, Settings]:
    cities = sorted(dataset.table["city"].dropna().unique())

    def pick(label: str, options: list[str], default: list[str]) -> list[str]:
        return st.multiselect(label, options, default, key=f"{label}_{dataset.source.sha256}", persist_state="session")

    with st.expander("Change the cities, covariates, proxies or settings"):
        left, right = st.columns(2)
        with left:
            kept = pick("Cities", cities, cities)
            covariates = pick("Covariates", list(ROLES.covariates), list(ROLES.covariates))
            as_paper = st.toggle("Fit as the paper did (about a minute)", key="as_paper", persist_state="session")
        with right:
            treatment_side = pick("Treatment-side proxies", _PROXIES, list(ROLES.treatment_proxies))
            outcome_side = pick("Outcome-side proxies", _PROXIES, list(ROLES.outcome_proxies))
            st.caption("A column chosen as a proxy is taken out of the covariates.")
    covariates = [name for name in covariates if name not in treatment_side + outcome_side]
    roles = replace(ROLES, covariates=covariates, treatment_proxies=treatment_side, outcome_proxies=outcome_side)
    steps = () if len(kept) == len(cities) else (Filter("city", "in", tuple(kept)),)
    return Dataset.of(dataset.source, dataset.loaded, steps), roles, Settings.paper() if as_paper else Settings()


def analysis(dataset: Dataset, roles: Roles, settings: Settings) -> None:
    key = (dataset.source.sha256, dataset.steps, roles, settings)
    with st.container(horizontal=True):
        if st.button("Run the analysis", type="primary", icon=":material/play_arrow:"):
            background.start(
                _PAGE, key, lambda job: analyze(dataset.table, roles, settings, _METHODS, progress=job.report)
            )
        if st.button("Carry into the general workflow", help=workflow.WAY_BACK):
            session().borrow(dataset, roles)
            session().settings = settings
            st.switch_page("pages/roles.py")
    job = session().jobs.get(_PAGE)
    if job is None:
        return
    if job.key != key and not job.running:
        st.warning("The last result is out of date: the data or your choices changed since.", icon=":material/history:")
        return
    background.follow(job, "Analysing")
    if (result := job.result) is None or job.key != key:
        return
    answer.headline(result)
    simulated = dataset.source.simulated
    show.figure(forest(result, TRUE_EFFECT) if simulated else forest(result, published=PUBLISHED))
    show.table(tables.beside_published(result, PUBLISHED))
    if simulated:
        st.caption("The published figures are for the real data, so do not expect the simulated ones to match.")
    elif dataset.steps or roles != ROLES:
        st.caption("The published figures are for all the cities and the original roles, which you have changed.")
    st.caption(
        "The paper's proximal IV is the efficient estimator; the first row is our extension. Proximal causal "
        "learning depends heavily on regularisation in this study, and we do not reproduce its published figure."
    )
    answer.data_cautions(result, dataset)


def _open(path: Path) -> tuple[Dataset, str | None]:
    return Dataset.read(Source(path.name, path.read_bytes())), canvassing_checksum_note(path)
