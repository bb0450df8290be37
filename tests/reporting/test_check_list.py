from dataclasses import replace

import pytest

import proxiv_core as px
from proxiv_core.reporting.figures import check_list, stress_figures
from proxiv_core.reporting.text import placebos, stress_tests
from tests.kinds_of_answer import NO_PROXIES, STUDIES, result_of
from tests.samples import QUICK, run, sample

FAILED = ("serious", "caution", "note")


def rows_of(result):
    return {row.code: row for row in check_list.rows(result)}


@pytest.mark.parametrize("kind", STUDIES)
def test_a_dot_lies_in_a_shaded_zone_exactly_where_its_check_fails(kind):
    result = result_of(kind)
    rows = rows_of(result)
    drawn = [check for check in result.diagnostics.checks if rows[check.code].track and rows[check.code].track.dots]
    assert len(drawn) >= 2
    for check in drawn:
        track = rows[check.code].track
        in_zone = [start <= min(max(dot, 0), 1) <= end for dot in track.dots for start, end in track.zones]
        assert any(in_zone) == (not check.passed), check.code


@pytest.mark.parametrize("kind", STUDIES)
def test_every_check_and_warning_is_listed_and_explained_with_the_gravest_first(kind):
    result = result_of(kind)
    rows = rows_of(result)
    for check in result.diagnostics.checks:
        assert rows[check.code].meaning and (rows[check.code].status in FAILED) == (not check.passed)
    for warning in result.warnings:
        if warning.severity != "note":
            assert rows.get(warning.code, rows.get("placebos")).status == warning.severity
    statuses = [row.status for row in rows.values()]
    assert statuses == sorted(statuses, key=[*FAILED, "fine", "untestable", "unsupported"].index)


def test_a_warning_that_no_check_gave_is_listed_but_a_note_is_not():
    warnings = (
        px.Caution("odd", "It is odd.", "serious", gist="something is odd"),
        px.Caution("kept", "Kept.", "note"),
    )
    first, *others = check_list.rows(replace(result_of("no proxies"), warnings=warnings))
    assert (first.gist, first.status) == ("Something is odd", "serious")
    assert "kept" not in [row.code for row in others]


def test_a_check_that_could_not_have_found_anything_is_not_passed_and_shows_no_figure():
    bridges = [row for row in check_list.rows(result_of("weak proxies")) if row.topic == "bridges"]
    assert len(bridges) == 4 and "fine" not in [row.status for row in bridges]

    bare = run(sample(), ["wald"], covariates=(), propensity=None, **NO_PROXIES)
    balance = rows_of(bare)["propensity_misfit"]
    assert (balance.status, balance.figure, balance.track) == ("unsupported", "", None)
    assert bare.diagnostics.assumptions().loc["A right propensity", "status"] == "Could not tell"
    assert rows_of(result_of("no proxies"))["placebos"].status == "untestable"


def test_a_placebo_that_misses_comes_first_and_is_counted_alike_everywhere():
    world = px.World(missed_trait=0.7, trait_compliance=1.5)
    result = px.analyze(world.sample(4000, 1, placebo=True), world.roles(placebo=True), QUICK, ["piv"])
    assert result.diagnostics.placebos()["missed"].to_dict() == {"earlier": True, "covariate": False}
    first = check_list.rows(result)[0]
    assert (first.code, first.status, first.figure) == ("placebos", "serious", "1 of 2")
    missed, recovered = first.intervals.intervals
    assert (missed.colour, recovered.colour) == ("alert", "grey")
    assert missed.spans[0][0] > first.intervals.zero
    assert "1 of 2" in placebos.paragraph(result) and "missed 1" in stress_tests.methods_sentence(result)
    lines = stress_figures.placebo_chart(result).panels[0].rows
    assert [line.detail.startswith("Missed") for line in lines] == [True, False]
