"""The Tuning page's pictures. Each is computed for the settings on the page, and for no others."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from proxiv_core.analysis import analyze_in
from proxiv_core.diagnostics.path import regularisation_path, risk_grid
from proxiv_core.fitting.crossfit import CrossFit, cross_fits
from proxiv_core.learning.tuning import best_choice
from proxiv_core.reporting import sentences
from proxiv_core.reporting.estimate_figures import split_spread
from proxiv_core.reporting.tuning_figures import bridge_figures, path_figure, risk_figure
from proxiv_core.result import Result
from proxiv_core.settings import SIDES
from proxiv_core.study.words import Words
from proxiv_ui import background, show
from proxiv_ui.jobs import Job
from proxiv_ui.panels import knobs
from proxiv_ui.state import session


def path() -> None:
    found = _from_fits("path", regularisation_path)
    if found is None:
        return
    settings, study = session().settings, session().workspace().study
    current = settings.outcome_bridge.penalty if settings.tuning == "fixed" else None
    st.write(
        f"Everyone: **{sentences.with_interval(found.headline)}**. Compliers: {sentences.with_interval(found.late)}."
    )
    show.figure(path_figure(found.table, found.late, current, Words.of(study), True, study.is_simulated), "path")
    st.caption(
        "Both bridges' penalties are scaled together. To the right, the estimate slides toward the compliers' "
        "effect while its interval narrows: that precision is false. Trust a flat stretch on the left, and do "
        "not pick λ for the answer it gives."
    )


def risk() -> None:
    grids = _from_fits("risk", lambda fits: {side: risk_grid(fits[0], side) for side in SIDES})
    if grids is None:
        return
    settings, tuned = session().settings, {}
    for side, grid in grids.items():
        bandwidth, penalty = best_choice(grid.to_numpy())
        tuned[side] = replace(getattr(settings, side), bandwidth=bandwidth, penalty=penalty)
        st.write(f"**{knobs.SIDE_TITLES[side]}**: lowest at bandwidth {bandwidth:g} and λ·n = {penalty:g}.")
        show.figure(risk_figure(grid, None, session().workspace().study.is_simulated), side)
    st.button("Apply these choices", on_click=knobs.apply, args=(replace(settings, tuning="fixed", **tuned),))
    st.caption(
        "How badly each candidate breaks its equation on rows that it did not see. The lowest risk tends to be "
        "smoother than is good for an interval, so the recommended settings use a light fixed penalty."
    )


def bridges() -> None:
    if result := _headline_result():
        show.figures(bridge_figures(result), "bridges")
        st.caption(
            "The outcome bridge stands in for each person's effect, and the compliance bridge for how many "
            "people a complier represents. They are steeper than the real links, to make up for noise in the "
            "proxies. The band is the spread over other variables, not a confidence interval."
        )


def splits() -> None:
    if result := _headline_result():
        show.figure(split_spread(result), "splits")
        st.caption("If the ticks spread over much of the interval, raise the number of repeats.")


VIEWS = {"Regularisation path": path, "Held-out risk": risk, "Fitted bridges": bridges, "Spread over splits": splits}


def _from_fits(view: str, compute: Callable[[list[CrossFit]], Any]) -> Any:
    workspace, settings = session().workspace(), session().settings

    def work(job: Job) -> Any:
        return compute(cross_fits(workspace, settings, lambda done: job.report(done, "fitting the bridges")))

    return background.live("Tuning", (view, workspace, settings), work, "Drawing")


def _headline_result() -> Result | None:
    workspace, settings = session().workspace(), session().settings

    def work(job: Job) -> Result:
        return analyze_in(workspace, settings, ["piv", "wald"], job.report)

    return background.live("Tuning", ("result", workspace, settings), work, "Drawing")
