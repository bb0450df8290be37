"""The picture of a result is honest for every kind of answer."""

import io
import math
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from proxiv_core.inference.supposition import Supposition
from proxiv_core.reporting.figures import effect_bars, in_print, result_figures
from proxiv_core.reporting.tables import claims
from proxiv_core.reporting.text import supposition
from tests.kinds_of_answer import STUDIES, result_of
from tests.samples import run, sample


@pytest.mark.parametrize("kind", STUDIES)
def test_it_shows_the_answers_own_set_and_a_height_only_for_an_estimate(kind):
    result = result_of(kind)
    plot = effect_bars.bars_of(result)
    assert np.array(plot.everyone.spans) == pytest.approx(np.array(result.answer.set.intervals) * result.words.scale)
    assert (plot.everyone.estimate is not None) == (kind in ("estimate", "negative", "full compliance"))
    assert (plot.compliers.estimate is None) == (kind == "weak instrument")
    assert (plot.noncompliers is None) == (kind == "full compliance")
    if plot.noncompliers:
        assert (plot.noncompliers.number == "?") == (plot.everyone.estimate is None)
    low, high = plot.limits
    heights = [each.estimate for each in (plot.compliers, plot.noncompliers, plot.everyone) if each]
    assert all(low < height < high for height in [0, *heights] if height is not None)
    assert plot.supposed is None


@pytest.mark.parametrize("kind", ["estimate", "negative"])
def test_the_ate_is_the_level_of_the_two_blocks_together(kind):
    plot = effect_bars.bars_of(result_of(kind))
    area = plot.share * plot.compliers.estimate + (1 - plot.share) * plot.noncompliers.estimate
    assert area == pytest.approx(plot.everyone.estimate)


def test_each_mark_is_the_height_that_gives_its_ate():
    result = result_of("estimate")
    ate = {mark.kind: result.suppose(effect=mark.value).low for mark in effect_bars.bars_of(result).marks}
    by_covariates = result.effects.by_covariates.estimate
    assert ate == pytest.approx({"break_even": 0, "covariates": by_covariates, "proxies": result.answer.estimate})


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("estimate", "By these proxies, yes. The ATE minus the LATE is −0."),
        ("set", "These proxies cannot tell. The ATE is zero if noncompliers' effect is −"),
        ("conflict", "These proxies cannot tell."),
        ("no proxies", "Without proxies, the data cannot tell."),
        ("weak instrument", "The instrument is too weak to tell."),
        ("full compliance", "No."),
    ],
)
def test_the_line_says_whether_the_effects_differ_or_why_it_cannot(kind, said):
    assert effect_bars.difference(result_of(kind)).startswith(said)


def test_where_the_answer_is_widened_so_are_the_gap_and_the_noncompliers_effect():
    result = run(sample(1500, 1, average_effect=0.5), ["piv", "wald"])
    assert result.verdict.is_widened
    more = result.answer.set.width - (result.proximal.ci_high - result.proximal.ci_low)
    noncompliers = 1 - result.diagnostics.complier_share.estimate
    for shown, own, slope in (
        (claims.gap(result), result.gap, 1),
        (claims.noncompliers(result), result.diagnostics.noncomplier_effect, 1 / noncompliers),
    ):
        assert shown.ci_high - shown.ci_low == pytest.approx(own.ci_high - own.ci_low + slope * more)
        assert (shown.p_value < 0.05) == (not shown.ci_low <= 0 <= shown.ci_high) and shown.p_value >= own.p_value


def test_a_supposition_is_drawn_as_hers_beside_an_unchanged_answer():
    result = result_of("no proxies")
    plain = effect_bars.bars_of(result)
    plot = effect_bars.bars_of(replace(result, supposition=Supposition("effect", -40, 1)))
    noncompliers, everyone = plot.supposed
    found = result.suppose(effect=(-40, 1))
    assert replace(plot, supposed=None) == plain and plot.limits_as_drawn[0] < -40 < plain.limits[0]
    assert (noncompliers.plausible, noncompliers.rests_on) == (((-40, 1),), effect_bars.SUPPOSED)
    assert [*everyone.plausible, *everyone.spans] == [(found.low, found.high), (found.ci_low, found.ci_high)]
    assert everyone.rests_on == f"this goes beyond what the data allow, which is {plain.everyone.number}"
    modest = replace(result, supposition=Supposition("effect", 0, 1))
    assert effect_bars.bars_of(modest).supposed[1].rests_on == plain.if_supposed
    assert "beyond" not in supposition.sentence(modest)
    assert "beyond the bounds" in supposition.sentence(replace(result, supposition=Supposition("ratio", 9, 9)))


def test_a_ratio_of_a_late_that_is_not_known_gets_no_height():
    result = replace(result_of("weak instrument"), supposition=Supposition("ratio", 0.5, 0.5))
    noncompliers, everyone = effect_bars.bars_of(result).supposed
    assert (noncompliers.number, noncompliers.estimate, everyone.estimate) == ("0.5 × LATE", None, None)
    assert everyone.spans == ((-math.inf, math.inf),)


def test_the_steps_toward_the_answer_share_its_axis():
    result = result_of("estimate")
    plot = effect_bars.bars_of(result)
    first, second = effect_bars.by_the_experiment_alone(result, plot), effect_bars.by_the_covariates(result, plot)
    assert first.limits == second.limits == plot.limits
    assert first.everyone.spans == ((result.bounds.ci_low, result.bounds.ci_high),)
    assert second.everyone.estimate == result.effects.by_covariates.estimate


@pytest.mark.parametrize("kind", ["estimate", "weak instrument", "full compliance"])
def test_it_prints_within_a_column(kind):
    result = replace(result_of(kind), supposition=Supposition("ratio", 0, 2))
    pixels = np.array(Image.open(io.BytesIO(in_print.render(effect_bars.bars_of(result), "png"))).convert("RGB"))
    assert pixels.min() == 0
    assert all((edge == 255).all() for edge in (pixels[:3], pixels[-3:], pixels[:, :3], pixels[:, -3:]))


def test_the_comparison_has_the_papers_five_and_gives_piv_the_answers_interval():
    result = run(sample(2000))

    def rows(chart):
        return [row for panel in chart.panels for row in panel.rows]

    five = rows(result_figures.comparison_chart(result))
    assert [row.label for row in five] == [
        "Proximal IV (the answer)",
        "AIPW Wald",
        "ICSW",
        "Proximal causal learning",
        "Naive AIPW",
    ]
    assert five[0].spans == result.answer.set.intervals
    assert len(rows(result_figures.comparison_chart(result, with_variants=True))) == 9
    assert not [row for row in rows(result_figures.assumptions_chart(result)) if "marginal" in row.label]
