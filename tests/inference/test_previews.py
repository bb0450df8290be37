"""The Tuning page's numbers are the analysis's own, and its pictures show what they say they do."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

import proxiv_core as px
from benchmarks import worlds
from proxiv_core.estimators import augmented
from proxiv_core.fitting.splits import cross_fits
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference import previews as module
from proxiv_core.inference.previews import BANDWIDTHS, Place, Previews, map_row, with_places
from proxiv_core.inference.profiles import Axes, Groups, likeness
from proxiv_core.study import Variable, build_study
from tests.previews import first_previews
from tests.samples import QUICK, ROLES, sample

HEAVY = Place(bandwidth=2.0, penalty=1000.0)


def preview_of(workspace, settings):
    return first_previews(workspace, settings).ready[settings]


def with_sites(n):
    """Strata that differ in compliance, with sampling weights and some lost outcomes."""
    table = px.World(one_sided=True).sample(n, 3)
    site = np.arange(n) % 6
    refuses = np.random.default_rng(0).random(n) < site / 10
    table = table.assign(site=site, weight=1 + table.index % 2, treated=table["treated"] * ~refuses)
    table.loc[::23, "outcome"] = None
    return table, replace(ROLES, strata=["site"], weights="weight", propensity=None)


@pytest.mark.parametrize(
    ("study", "settings"),
    [
        (lambda: (sample(2000), ROLES), with_places(replace(QUICK, repeats=3), HEAVY, HEAVY)),
        (lambda: (sample(2000), ROLES), replace(QUICK, tuning="held_out", wald_adjusts_for_proxies=False)),
        (lambda: with_sites(4000), with_places(replace(QUICK, missing="adjust"), HEAVY, HEAVY)),
        (lambda: worlds.unlike_sides(2400, 1)[:2], with_places(QUICK, Place(0.75, 500.0), Place(1.0, 0.2))),
        (lambda: worlds.direct_effect_on_decliners(2400, 1)[:2], QUICK),
    ],
    ids=["a cell", "held out", "strata, weights and losses", "bridges apart", "conflict"],
)
def test_a_preview_is_the_analysis_with_those_settings(study, settings):
    table, roles = study()
    found = preview_of(Workspace(build_study(table, roles, settings.missing)), settings)
    expected = px.analyze(table, roles, settings, ["piv", "wald"])
    assert (found.verdict.kind, found.verdict.reason) == (expected.verdict.kind, expected.verdict.reason)
    np.testing.assert_allclose(found.verdict.set.intervals, expected.verdict.set.intervals, rtol=1e-6)
    assert found.ate_splits == pytest.approx(list(expected.splits["piv"]), rel=1e-6)
    assert found.late.estimate == pytest.approx(expected.late.estimate)


def test_her_own_row_comes_before_the_rest_of_the_map_and_nothing_is_fitted_twice():
    workspace = Workspace(build_study(sample(500), ROLES))
    settings = with_places(QUICK, HEAVY, HEAVY)
    previews = Previews("drop")
    has_own = []
    previews.complete(workspace, settings, on_news=lambda: has_own.append(settings in previews.ready))
    assert has_own == [False] + [True] * len(BANDWIDTHS)
    assert all(cell in previews.ready for bandwidth in BANDWIDTHS for cell in map_row(settings, bandwidth))
    previews.complete(workspace, QUICK, on_news=lambda: pytest.fail("It was on the same map"))

    # With the regressions fitted, a change to the bridges gets its own cell before its row.
    critic = px.BridgeSettings(critic_penalty=3.0)
    counts = [len(previews.ready)]
    changed = replace(QUICK, outcome_bridge=critic, compliance_bridge=critic)
    previews.complete(workspace, changed, on_news=lambda: counts.append(len(previews.ready)))
    assert list(np.diff(counts)) == [1, 11, 12, 12, 12, 12]


def test_a_large_study_is_previewed_on_two_splits(monkeypatch):
    monkeypatch.setattr(module, "_MOST_ROWS_TIMES_SPLITS", 500)
    assert len(preview_of(Workspace(build_study(sample(500), ROLES)), replace(QUICK, repeats=9)).ate_splits) == 2


def test_weighted_compliers_look_like_everyone_until_a_penalty_flattens_the_weights():
    table = px.World(trait_compliance=1.0).sample(20_000, 5, reveal=True)
    workspace = Workspace(build_study(table, ROLES))
    light = preview_of(workspace, QUICK).bridges
    flat = preview_of(workspace, with_places(QUICK, *[Place(1.0, 1e6)] * 2)).bridges
    assert list(light.weighted) == ["proxy_w", "covariate"]  # it promises nothing for proxy_z
    for name in light.weighted:
        third = (3 * table[name].rank(method="first").sub(1) // len(table)).astype(int)
        true_shares = third[table["type"] == "complier"].value_counts(normalize=True).sort_index()
        assert abs(true_shares - 1 / 3).max() > 0.05
        assert light.compliers[name] == pytest.approx(true_shares.to_numpy(), abs=0.02)
        assert light.weighted[name] == pytest.approx([1 / 3] * 3, abs=0.02)
        assert flat.weighted[name] / flat.weighted[name].sum() == pytest.approx(flat.compliers[name], abs=0.005)


def test_the_risk_is_the_papers_double_sum_over_each_folds_own_rows():
    table = sample(300)
    settings = replace(QUICK, outcome_bridge=px.BridgeSettings(normal_scores=False))
    workspace = Workspace(build_study(table, ROLES))
    [fit] = cross_fits(workspace, settings)
    effect, weight = augmented.bridge_values(fit)
    outcome, uptake = fit.contrasts
    residuals = {"outcome_bridge": outcome - effect * uptake, "compliance_bridge": 1 - weight * uptake}
    found = preview_of(workspace, settings).bridges.risks
    for side, letters in (("outcome_bridge", "ZX"), ("compliance_bridge", "WX")):
        points = np.column_stack([item.values for item in workspace.inputs(letters, ranked=True)])
        kernel = np.exp(-cdist(points, points, "sqeuclidean") / (2 * np.median(pdist(points)) ** 2))
        folds = [fit.split.fold == fold for fold in range(settings.folds)]
        risks = [
            residuals[side][rows] @ kernel[rows][:, rows] @ residuals[side][rows] / rows.sum() ** 2 for rows in folds
        ]
        assert found[side] == pytest.approx(np.mean(risks), rel=1e-3)


def test_the_drawn_kernel_is_the_bridges_own():
    table = sample(300).assign(site=["a", "b", "b", "c"] * 75)
    table["proxy_w"] = table["proxy_w"] > 0
    workspace = Workspace(build_study(table, replace(ROLES, covariates=["site", "covariate"])))
    axes = Axes.of(workspace.study)
    found = likeness(workspace, axes, "WX", px.BridgeSettings(bandwidth=0.5, category_smoothing=0.3))
    assert found["site"] == pytest.approx([0.3, 1, 0.3])
    assert sorted(found["proxy_w"]) == pytest.approx([0.5, 1])
    axis, values = axes.every[-1], table["covariate"].to_numpy()
    width = 0.5 * np.median(pdist(values[:, None]))
    assert found["covariate"] == pytest.approx(
        np.exp(-((values[axis.examples] - values[axis.typical]) ** 2) / 2 / width**2)
    )


def test_groups_keep_ties_together_and_set_missing_values_and_rare_levels_apart():
    mostly_zero = Groups.of(Variable("income", np.array([0] * 8 + [1, 2, 3, 4, np.nan])), most=3)
    assert list(mostly_zero.of_row) == [0] * 8 + [1] * 4 + [2]
    codes = np.repeat(np.arange(9), [1, 5, 5, 5, 2, 5, 5, 5, 5])
    many = Groups.of(Variable("town", codes, tuple("abcdefghi")), most=3)
    assert many.levels == tuple("bcdfghi") and np.bincount(many.of_row)[-1] == 3
