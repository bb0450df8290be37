from dataclasses import replace

import pytest

import proxiv_core as px
from proxiv_core.reporting.text import methods_paragraph


@pytest.mark.parametrize(
    ("covariates", "adjusts", "words"),
    [
        ([], True, "estimated from the proxies."),
        (["covariate"], True, "estimated from the covariates and the proxies."),
        ([], False, "estimated from the proxies for the ATE, and taken to be the same for all for the LATE."),
    ],
)
def test_the_methods_paragraph_says_what_an_unknown_probability_was_estimated_from(covariates, adjusts, words):
    world = px.World()
    roles = replace(world.roles(), propensity=None, covariates=covariates)
    result = px.analyze(world.sample(300), roles, px.Settings(repeats=1, wald_adjusts_for_proxies=adjusts), ["wald"])
    assert f"The assignment probability was {words}" in methods_paragraph.write(result).paragraph
