import streamlit as st

from proxiv_core.reporting.figures.diagram import roles_diagram
from proxiv_ui import show, workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import arms, proxies, roles, study
from proxiv_ui.state import session

enter_page()
st.title("Roles", anchor=False)
roles.let_boxes_grow()
workflow.back_button()

if workflow.has_data() and (dataset := session().dataset):
    is_asking = False
    *boxes, baseline_box = st.columns(4)
    for column, role in zip(boxes, ("instrument", "treatment", "outcome"), strict=True):
        with column:
            roles.choose(dataset, role)
            roles.choose_level(dataset, role)
            if role != "outcome":
                is_asking |= arms.reduce_to_two(dataset, role)
            if role == "treatment":
                roles.keep_blanks_untreated()
    with baseline_box:
        roles.choose_baseline(dataset)
    roles.forget_unused_levels()
    is_ready = session().has_roles and not is_asking

    choices, picture = st.columns(2, gap="large")
    with choices:
        roles.choose(dataset, "covariates", "Covariates (optional)")
        roles.choose_design(dataset)
        with st.container(border=True):
            strength_line = proxies.choose(dataset, is_ready)
        roles.untick_baseline_if_needed_elsewhere()
        with st.expander("Clusters, weights and category codes"):
            roles.choose_remaining(dataset)
            roles.choose_categorical(dataset)
        roles.choose_more_outcomes(dataset)
    proxies.finder_if_open(dataset, is_ready)

    with picture:
        show.figure(roles_diagram(session().roles))
        if is_asking:
            st.info("Finish the choice above: the instrument and the treatment need two levels each.")
        elif not is_ready:
            st.info("Choose an instrument, a treatment and an outcome.")
        checked = study.overview() if is_ready else None

    # Last, because it takes a fit, for which the rest of the page should not wait.
    if checked and checked.has_proxies:
        with strength_line, show.problems():
            proxies.strength(dataset, checked)
