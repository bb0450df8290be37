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


def test_it_says_when_the_bridges_see_the_strata():
    world = px.World(one_sided=True)
    table = world.sample(1500)
    table["site"] = table.index % 2
    table.loc[table.index % 4 == 0, "treated"] = 0
    result = px.analyze(table, replace(world.roles(False), strata=["site"]), px.Settings(repeats=1), ["piv"])
    assert "allow for differences between the strata" in methods_paragraph.write(result).paragraph
    assert (
        "strata's differences" not in methods_paragraph.write(replace(result, settings=px.Settings.paper())).paragraph
    )
