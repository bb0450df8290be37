"""The canvassing explorer: the choices, and the analysis."""

from dataclasses import replace

import streamlit as st

from proxiv_core.analysis import analyze
from proxiv_core.canvassing.design import ROLES, one_arm_cities
from proxiv_core.canvassing.lookalike import TRUE_EFFECT
from proxiv_core.canvassing.published import PUBLISHED, beside_published
from proxiv_core.errors import InputError
from proxiv_core.reporting.estimate_figures import forest
from proxiv_core.settings import Settings
from proxiv_core.study import Roles
from proxiv_core.tables import Filter
from proxiv_ui import background, show, workflow
from proxiv_ui.dataset import Dataset
from proxiv_ui.panels import answer
from proxiv_ui.state import session

_PAGE = "Canvassing"
_METHODS = ("piv", *PUBLISHED.index)
_PROXIES = ["voted99", "voted00", "age", "famsize"]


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
    if not kept:
        raise InputError("Choose at least one city.")
    if not treatment_side or not outcome_side:
        raise InputError("Choose at least one proxy on each side.")
    covariates = [name for name in covariates if name not in treatment_side + outcome_side]
    roles = replace(ROLES, covariates=covariates, treatment_proxies=treatment_side, outcome_proxies=outcome_side)
    steps = () if len(kept) == len(cities) else (Filter("city", "in", tuple(kept)),)
    dataset = Dataset.of(dataset.source, dataset.loaded, steps)
    # Walk lists are numbered within cities, so no step on one column could drop just these.
    if lopsided := " and ".join(one_arm_cities(dataset.table, roles)):
        raise InputError(
            f"With these proxies, some walk lists in {lopsided} have people in only one arm, so nothing can be "
            f"compared there. Remove {lopsided} from Cities, or choose other proxies."
        )
    return dataset, roles, Settings.paper() if as_paper else Settings()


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
    show.table(beside_published(result))
    if simulated:
        st.caption("The published figures are for the real data, so do not expect the simulated ones to match.")
    elif dataset.steps or roles != ROLES:
        st.caption("The published figures are for all the cities and the original roles, which you have changed.")
    st.caption(
        "The paper's proximal IV is the efficient estimator; the first row is our extension. Proximal causal "
        "learning depends heavily on regularisation in this study, and we do not reproduce its published figure."
    )
    answer.data_cautions(result, dataset)
