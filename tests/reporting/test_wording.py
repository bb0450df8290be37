"""Sentences say no more than the figures do."""

import html
from dataclasses import replace

import numpy as np

import proxiv_core as px
from proxiv_core.reporting.figures.result_figures import assumptions_chart
from proxiv_core.reporting.tables import estimator_tables, paper_tables, participant_tables
from proxiv_core.reporting.text import check_status, stress_tests
from proxiv_core.reporting.text.check_status import CheckStatus
from proxiv_core.study.roles import QUESTIONS
from tests.samples import ROLES, run, sample


def test_a_conflict_is_named_only_between_supported_estimates_for_everyone(strong, weak):
    def with_outlier(result, name):
        table = result.estimates.assign(estimate=1.0, std_error=0.1, ci_low=0.8, ci_high=1.2)
        table.loc[name, ["estimate", "ci_low", "ci_high"]] = 3, 2.8, 3.2
        return estimator_tables.conflict(replace(result, estimates=table))

    assert "Proximal IV (1.00) and Naive AIPW (3.00) conflict" in with_outlier(strong, "naive_aipw")
    assert with_outlier(strong, "wald") == with_outlier(weak, "piv") == ""


def test_the_papers_estimators_come_before_its_variants(strong):
    for table in (estimator_tables.own_figures(strong), estimator_tables.for_a_paper(strong)):
        labels = [label.strip() for label in table.cells.index]
        assert labels == ["Proximal IV", "AIPW Wald", "Naive AIPW", "Proximal variants", "Proximal IV, doubly robust"]


def test_no_check_passes_for_what_it_could_not_have_seen(strong, weak):
    def standings(result):
        return {check.code: check_status.status_of(check) for check in result.diagnostics.checks}

    assert standings(strong)["sensitive_to_shared_noise"] == CheckStatus.untestable
    assert standings(strong)["outcome_bridge_misfit"] == CheckStatus.fine
    assert standings(weak)["outcome_bridge_misfit"] == CheckStatus.unsupported


def test_full_compliance_has_no_gap_to_test_and_a_weak_instrument_no_estimate():
    table = sample()
    complied = run(table.assign(**{ROLES.treatment: table[ROLES.instrument]}), ["piv"])
    assert [line.label for line in assumptions_chart(complied).panels[0].rows] == ["ATE and LATE (the answer)"]

    unmoved = np.random.default_rng(0).random(len(table)) < 0.4 + 0.05 * table[ROLES.instrument]
    feeble = run(table.assign(**{ROLES.treatment: unmoved}), ["wald", "naive_aipw"])
    assert list(estimator_tables.own_figures(feeble).cells.index) == ["AIPW Wald †", "Naive AIPW"]
    assert all(line.estimate is None for panel in assumptions_chart(feeble).panels for line in panel.rows)


def test_the_report_carries_the_tables_the_stress_tests_and_the_open_questions():
    table = sample(1000)
    result = run(
        table.assign(outcome=table["outcome"].mask(table.index % 9 == 0)), ["piv"], confirmed={"randomised": True}
    )
    page = html.unescape(px.report(result))
    tables = [make(result) for make in (paper_tables.main, participant_tables.balance, participant_tables.attrition)]
    said = [
        *(cell for each in tables for cell in each.cells.iloc[:, 0]),
        *(s.text for s in stress_tests.sections(result)),
    ]
    assert [text for text in said if text not in page] == []
    assert f"{QUESTIONS['randomised']}</th><td>Yes" in page
    assert f"{QUESTIONS['separate_sources']}</th><td>Unanswered" in page
