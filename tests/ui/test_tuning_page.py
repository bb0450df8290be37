"""The Tuning page, without a browser."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.fitting.workspace import Workspace
from proxiv_core.inference.previews import Place, with_places
from proxiv_core.reporting.figures.tuning_picture import Truth, tuning_picture
from proxiv_core.settings import SIDES
from proxiv_core.study import build_study
from proxiv_ui.dataset import Dataset, Simulated
from proxiv_ui.examples import simulated_source
from proxiv_ui.panels import more_settings
from proxiv_ui.panels.tuning import truth_for
from tests.kinds_of_answer import NO_PROXIES
from tests.previews import first_previews
from tests.samples import ROLES, sample
from tests.ui.app import ROOT, App
from tests.ui.edits import edit


def first_row(table, roles=ROLES):
    """The study, and the previews at the recommended bandwidth."""
    workspace = Workspace(build_study(table, roles))
    return workspace.study, first_previews(workspace, px.Settings())


def drawn(study, previews, penalty=0.2, truth=None, **along):
    settings = with_places(px.Settings(), *[Place(1.0, penalty)] * 2)
    return tuning_picture(study, previews, settings, along, truth or Truth())


def simulated(world, n):
    known = Simulated("", world.roles(), (world.ate, world.late), world)
    return Dataset.read(simulated_source("world", world.sample(n, 2), known))


def test_a_heavy_penalty_flattens_the_bridges_on_axes_that_hold_still_and_the_map_agrees():
    found = first_row(sample(2000))
    light, heavy = drawn(*found), drawn(*found, penalty=1000.0)
    assert heavy.limits == light.limits
    for side in SIDES:
        assert getattr(heavy.panels, side).limits == getattr(light.panels, side).limits
        flat, ghost = (getattr(fit.drawing, side).curve for fit in (heavy.own, heavy.recommended))
        assert np.ptp(flat) < np.ptp(ghost) / 4
    cell = light.map.cells[light.map.bandwidths.index(1.0)][-1]
    assert cell.label == cell.fit.ate.number == heavy.own.ate.number != light.own.ate.number
    assert heavy.own.reading.is_alarming and not light.own.reading.is_alarming
    assert "toward the LATE" in heavy.own.reading.gloss
    assert light.map.lowest is None and light.map.cells[0][0] is None  # those rows are still to come
    assert "6 random splits" in light.own.note and "Results may differ" in light.own.note


def test_a_setting_that_hardly_bends_a_bridge_says_so_and_shows_its_landmarks():
    workspace = Workspace(build_study(sample(2000), ROLES))
    previews = first_previews(workspace, px.Settings())

    def with_outcome_bridge(**changes):
        settings = px.Settings(outcome_bridge=px.BridgeSettings(**changes))
        previews.ready |= first_previews(workspace, settings).ready
        return tuning_picture(workspace.study, previews, settings, {}, Truth())

    assert with_outcome_bridge().own.drawing.outcome_bridge.remark == ""
    flat = with_outcome_bridge(penalty=1000.0).own.drawing
    assert flat.outcome_bridge.remark == "" and "hardly change" in flat.compliance_bridge.remark
    few = with_outcome_bridge(landmarks=20)
    assert "hardly change" in few.own.drawing.outcome_bridge.remark
    assert [len(getattr(few.panels, side).landmarks) for side in SIDES] == [20, 80]
    assert np.isin(few.panels.outcome_bridge.landmarks, sample(2000)["proxy_w"]).all()


def test_the_dashed_line_is_where_the_fitted_bridge_heads_along_every_column():
    dataset = simulated(px.World(treatment_proxy_strength=0.8, outcome_proxy_strength=0.8), 12_000)
    study, previews = first_row(dataset.table)
    truth = truth_for(dataset, study)
    for along in ({}, dict.fromkeys(SIDES, "covariate")):
        picture = drawn(study, previews, truth=truth, **along)
        for side in SIDES:
            true, fitted = getattr(picture.panels, side).truth, getattr(picture.own.drawing, side).curve
            assert np.abs(fitted - true).mean() < 0.05 * np.ptp(true), side


@pytest.mark.parametrize(
    "change", [{"covariates": []}, {"treatment_proxies": ["proxy_w"], "outcome_proxies": ["proxy_z"]}, NO_PROXIES]
)
def test_with_other_inputs_the_true_effects_are_known_but_not_the_true_bridges(change):
    dataset = simulated(px.World(), 200)
    truth = truth_for(dataset, build_study(dataset.table, replace(ROLES, **change)))
    assert len(truth.effects) == 2 and not truth.bridges


def test_the_example_is_a_sample_of_the_world_whose_truth_it_shows():
    stored = pd.read_csv(ROOT / "data/simulated_training.csv")
    assert stored.to_numpy() == pytest.approx(px.World().sample(2000, 0).to_numpy(), abs=1e-4)


def test_categories_missing_values_and_several_proxies_all_get_a_picture():
    table = sample(1500, treatment_proxy_strength=0.9, outcome_proxy_strength=0.9)
    table = table.assign(
        outcome=1e4 * table["outcome"],
        voted=np.where(table["proxy_w"] > 0, "yes", "no"),
        grade=pd.cut(table["proxy_z"], [-9, -0.5, 0.5, 9], labels=list("abc")).astype(str),
        age=table["covariate"].where(table.index % 5 > 0),
    )
    roles = replace(ROLES, outcome_proxies=["voted"], treatment_proxies=["grade", "proxy_z"], covariates=["age"])
    found = first_row(table, roles)
    picture = drawn(*found, weighted="age", kernel="grade")
    panels, drawing = picture.panels, picture.own.drawing
    assert panels.outcome_bridge.along.labels == ["no", "yes"] and np.diff(drawing.outcome_bridge.curve) > 0
    assert [name for name, _ in panels.compliance_bridge.along.options] == ["grade", "proxy_z", "age"]
    assert panels.weighted.labels[-1] == "missing" and panels.everyone[-1] == pytest.approx(0.2)
    assert sorted(drawing.kernels[0]) == [0.5, 0.5, 1]
    assert drawn(*found, weighted="grade").panels.weighted.name == "voted"
    assert picture.map.multiple == "× 1,000"


def weak_instrument(table):
    return table.assign(treated=(table.index % 2) | (table["assigned"] * (table.index % 8 == 0)))


@pytest.mark.parametrize(
    ("table", "roles", "said", "has_map"),
    [
        (sample(400, treatment_proxy_strength=0.0), {}, "proxies are too weak", True),
        (weak_instrument(sample(400)), {}, "instrument is too weak", False),
        (sample(400), NO_PROXIES, "Without proxies", False),
    ],
)
def test_no_setting_shows_an_estimate_that_results_would_withhold(table, roles, said, has_map):
    picture = drawn(*first_row(table, replace(ROLES, **roles)), penalty=1000.0)
    assert picture.own.ate.estimate is None and said in picture.own.reading.line
    assert (picture.own.late.estimate is None) == ("instrument" in said)
    assert (picture.map is not None) == has_map
    if has_map:
        assert {cell.label for row in picture.map.cells for cell in row if cell} == {"–"}


def test_every_setting_is_offered_where_it_applies():
    def offered(table, roles=ROLES):
        described = more_settings.describe(px.Settings(), build_study(table, roles))
        of_a_bridge = {control.name.split(".")[1] for control in described.bridges.get("outcome_bridge", [])}
        return of_a_bridge, {control.name for control in described.analysis}

    numbers = sample(300)
    every = {field.name for field in fields(px.BridgeSettings)}
    assert offered(numbers) == (
        every - {"category_smoothing", "proxy_smoothing"},
        {field.name for field in fields(px.Settings)} - {*SIDES, "missing"},
    )
    mixed = numbers.assign(proxy_w=numbers["proxy_w"] > 0, covariate=numbers["covariate"] > 0)
    assert offered(mixed)[0] == every
    assert offered(numbers, replace(ROLES, **NO_PROXIES))[0] == set()


def test_the_page_follows_its_controls():
    app = App()
    app.session.borrow(simulated(px.World(treatment_proxy_strength=0.9), 400), ROLES)
    app.session.settings = px.Settings(repeats=1)
    before = app.go("tuning").pictures("tuning")[0]["picture"]

    after = edit(app, "tuning", ("compliance_bridge.penalty", 1000)).run().pictures("tuning")[0]["picture"]
    assert (app.session.settings.outcome_bridge.penalty, app.session.settings.compliance_bridge.penalty) == (0.2, 1000)
    assert after["own"]["drawing"]["outcome_bridge"]["curve"] == pytest.approx(
        before["own"]["drawing"]["outcome_bridge"]["curve"]
    )
    assert after["own"]["ate"]["estimate"] != pytest.approx(before["own"]["ate"]["estimate"])
    assert after["map"] == before["map"]

    edit(
        app, "tuning", ("preset", "Recommended"), ("repeats", 1), ("both.landmarks", 10), ("along.kernel", "covariate")
    )
    few = px.BridgeSettings(landmarks=10)
    assert app.run().session.settings == px.Settings(repeats=1, outcome_bridge=few, compliance_bridge=few)
    assert app.pictures("tuning")[0]["picture"]["panels"]["kernel"]["name"] == "covariate"
    assert app.click("Reset").run().session.settings == px.Settings()
