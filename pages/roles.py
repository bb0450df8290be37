import streamlit as st

from proxiv_ui import show, workflow
from proxiv_ui.navigation import enter_page
from proxiv_ui.panels import arms, proxies, proxy_finder, roles, study
from proxiv_ui.state import session

enter_page()
with st.container(horizontal=True, vertical_alignment="center", key="title_row"):
    st.title("Roles", anchor=False, width="content")
    workflow.back_button()
roles.let_boxes_grow()

if workflow.has_data() and (dataset := session().dataset):
    instrument_box, treatment_box, outcome_box, baseline_box = (
        column.container(gap="xxsmall") for column in st.columns(4)
    )
    with instrument_box:
        roles.choose(dataset, "instrument")
        roles.choose_level(dataset, "instrument")
        is_picking_arms = arms.reduce_to_two(dataset, "instrument")
    with treatment_box:
        roles.choose(dataset, "treatment")
        roles.choose_level(dataset, "treatment")
        is_picking_a_dose = arms.reduce_to_two(dataset, "treatment")
        roles.keep_blanks_untreated()
    with outcome_box:
        roles.choose(dataset, "outcome")
        roles.choose_level(dataset, "outcome")
    with baseline_box:
        roles.choose_baseline(dataset)
    roles.forget_unused_levels()
    is_picking = is_picking_arms or is_picking_a_dose
    is_ready = session().has_roles and not is_picking

    choices, picture = st.columns(2, gap="large")
    with choices, st.container(gap="xsmall"):
        roles.choose(dataset, "covariates", "Covariates (optional)")
        roles.choose_design(dataset)
        with st.container(border=True, gap="xsmall"):
            strength_slot = proxies.choose(dataset, is_ready)
        roles.untick_baseline_if_needed_elsewhere()
        with st.expander("Clusters, weights and category codes"):
            roles.choose_remaining(dataset)
            roles.choose_categorical(dataset)
        roles.choose_more_outcomes(dataset)
    proxy_finder.show_if_open(dataset, is_ready)

    with picture, st.container(gap="xsmall"):
        roles.diagram()
        if is_picking:
            st.info("Finish the choice above: the instrument and the treatment need two levels each.")
        elif not is_ready:
            st.info("Choose an instrument, a treatment and an outcome.")
        checked = study.overview() if is_ready else None

    # Last, because it takes a fit, for which the rest of the page should not wait.
    if checked and checked.has_proxies:
        with strength_slot, show.problems():
            proxies.strength(dataset, checked)
