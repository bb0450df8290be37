import streamlit as st

from proxiv_core.planning import advice
from proxiv_core.planning.cautions import cautions_about
from proxiv_core.planning.figures import planning_figure
from proxiv_ui import glossary, show
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import planner, planner_check

enter_page()
planner.title_row()

# Beside the chart the controls scroll by themselves, so that it stays in view when their folds are open.
st.html("<style>@media (min-width: 641px) {.st-key-guesses_column {max-height: 80vh; overflow: hidden auto}}</style>")
controls, answers = st.columns([2, 6], gap="medium")
with controls, st.container(gap="xsmall", key="guesses_column"):
    guesses, chosen_size = planner.controls()

with answers, st.container(gap="xsmall"), show.problems():
    forecast = guesses.forecast()
    unit = planner.unit()
    st.markdown(f"#### {show.text(advice.headline(forecast, unit))}", anchors=False)
    st.markdown(glossary.define(show.text(advice.reasons(forecast, unit)), "Power", "Proxy", "Complier"))
    n = chosen_size or advice.size_to_show(forecast)
    show.figure(planning_figure(forecast, n, unit), "plan")
    st.write(show.text(advice.at_size(forecast, n)))
    verdict, figures = advice.people_or_proxies(forecast, n, unit)
    st.write(f"**{verdict}** {show.text(figures)}")
    show.cautions((*planner.pilot_cautions(), *cautions_about(forecast, n)))
    planner.proposal(forecast, n)
    planner_check.check(forecast, n)
    planner.limits()
