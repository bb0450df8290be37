"""Other people's public data, against published figures and peers."""

import json
from dataclasses import replace

import pytest

import proxiv_core as px
from proxiv_core.examples.canvassing.design import ROLES
from proxiv_core.examples.canvassing.published import PUBLISHED
from tests.samples import codes
from tests.ui.test_cli import proxiv

pytestmark = pytest.mark.filterwarnings("ignore::proxiv_core.ReadWarning")
THREE_SPLITS = px.Settings(repeats=3, bootstrap_draws=20)
UNADJUSTED = replace(THREE_SPLITS, wald_adjusts_for_proxies=False)
CSV, STATA = "GreenGerberNickerson_JP_2003.csv", "GreenGerberNickerson_JP_2003-1.dta"


def roles_of(y, a, r, z, w, covariates, **more):
    return px.Roles(
        outcome=y,
        treatment=a,
        instrument=r,
        treatment_proxies=z,
        outcome_proxies=w,
        covariates=covariates.split(),
        **more,
    )


def test_canvassing_from_stata_in_the_library_and_from_csv_in_the_command(real_data):
    result = px.analyze(px.read_table(real_data / STATA), ROLES, methods=["piv", "wald"])
    flags = ["--outcome=voted01", "--treatment=contact", "--instrument=treatmen", "--treatment-proxy=voted99"]
    flags += ["--outcome-proxy=voted00", "--strata=city", "--strata=turf", "--method=piv", "--method=wald"]
    output = json.loads(
        proxiv(
            "analyze",
            real_data / CSV,
            *flags,
            *(f"--covariate={x}" for x in ROLES.covariates),
            "--format=json",
            "--repeats=3",
        )
    )
    assert result.n_used == output["n_used"] == 17_127
    assert result.answer.kind == "estimate" and "Bridgeport" in result.answer.sentence
    assert result.study.strata.max() + 1 == 146
    assert codes(result) == {"rows_dropped", "wild_value", "known_mean_missed", "few_compliers"}
    assert result.diagnostics.complier_share.estimate == pytest.approx(0.303, abs=0.003)
    assert 0.055 <= result.estimates.loc["wald", "estimate"] <= 0.059  # DoubleML's range
    for method, row in result.estimates.iterrows():
        assert output["estimates"][method]["estimate"] == pytest.approx(row["estimate"], abs=0.005)


def test_the_papers_bridges_are_in_line_with_its_table(real_data):
    """With the fast regressions; benchmarks/canvassing.py runs the neural networks too."""
    settings = replace(px.Settings.paper(), learner="fast", bootstrap_draws=20)
    tolerances = {"piv_efficient": 0.02, "wald": 0.005, "icsw": 0.01, "naive_aipw": 0.01}
    found = px.analyze(px.read_table(real_data / CSV), ROLES, settings, tolerances).estimates
    for method, tolerance in tolerances.items():
        assert found.loc[method, "estimate"] == pytest.approx(PUBLISHED.loc[method, "estimate"], abs=tolerance)
    assert 0.02 < found.loc["piv_efficient", "std_error"] < 0.03


def test_401k_needs_an_estimated_propensity(real_data):
    roles = roles_of("net_tfa", "p401", "e401", "pira", "hown", "age inc educ fsize marr twoearn db")
    table = px.read_table(real_data / "sipp1991.dta")
    unadjusted = px.analyze(table, replace(roles, covariates=[]), UNADJUSTED, ["wald"]).estimates.loc["wald"]
    assert unadjusted["estimate"] == pytest.approx(27_763, rel=0.002)
    result = px.analyze(table, roles, THREE_SPLITS, ["wald"])
    wald = result.estimates.loc["wald"]
    # DoubleML's documented range is over its learners, and narrower than one standard error.
    assert 11_800 - wald["std_error"] < wald["estimate"] < 12_800 + wald["std_error"]
    assert "unbalanced_proxies" in codes(result)


@pytest.mark.parametrize(
    ("file", "roles", "rows", "expected"),
    [
        (
            "jobs.RData",
            roles_of("job_seek", "comply", "treat", "econ_hard", "depress1", "sex age occp marital educ income"),
            899,
            (0.109, 0.081),
        ),
        (
            "FoxDebate.rda",
            roles_of(
                "infopro", "watchpro", "conditn", "readnews", "watchnat", "partyid pnintst educad gender income white"
            ),
            498,
            (0.232, 0.176),
        ),
    ],
)
def test_r_studies(real_data, file, roles, rows, expected):
    table = px.read_table(real_data / file)
    result = px.analyze(table, roles, THREE_SPLITS)
    assert result.n_used == rows
    assert result.estimates["estimate"].notna().all()
    wald = px.analyze(table, replace(roles, covariates=[]), UNADJUSTED, ["wald"]).estimates.iloc[0]
    assert (wald["estimate"], wald["std_error"]) == pytest.approx(expected, abs=0.003)


def test_foxdebate_claims_no_effect_for_everyone(real_data):
    roles = roles_of(
        "infopro", "watchpro", "conditn", "readnews", "watchnat", "partyid pnintst educad gender income white"
    )
    result = px.analyze(px.read_table(real_data / "FoxDebate.rda"), roles, methods=["piv"])
    assert (result.answer.kind, result.answer.estimate) == ("bounds", None) and 0 in result.answer.set
    [linear] = [rung for rung in result.ladder if rung.key == "linear_mte"]
    assert linear.estimate.estimate > result.bounds.high and not linear.supported


def test_jobs_with_its_instrument_and_treatment_exchanged_is_warned_of(real_data):
    roles = roles_of("job_seek", "treat", "comply", "econ_hard", "depress1", "sex age occp marital educ income")
    assert "roles_exchanged" in codes(
        px.analyze(px.read_table(real_data / "jobs.RData"), roles, THREE_SPLITS, ["wald"])
    )
