"""Forest plots and curves, on screen and in print."""

import io
import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from proxiv_core.reporting.figures import in_print, on_screen, result_figures, style
from proxiv_core.reporting.figures.curve import CurvePlot
from proxiv_core.reporting.figures.forest import ForestPlot, Row, panels_of, round_ticks
from proxiv_core.result import relabelled

BLACK = "#000000"
CURVE = CurvePlot(
    "Amount", "Effect", [0, 0.2, 0.4], [1, 2, 3], [0, 1, -math.inf], [2, 3, math.inf], x_is_share=True,
    references=(style.Reference("Breakdown value", 0.3, BLACK),),
)  # fmt: skip


def lines_of(chart):
    return [line for panel in chart.panels for line in panel.rows]


def test_a_figure_has_a_columns_width_at_300_dpi_in_grey_with_clear_edges(weak):
    wordy = relabelled(weak, replace(weak.roles, outcome_label="Ετήσιο $x^$ доход " * 6 + "W" * 90))
    for chart in (result_figures.assumptions_chart(wordy), CURVE):
        image = Image.open(io.BytesIO(in_print.render(chart, "png")))
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
        assert image.width / 300 * 25.4 == pytest.approx(85, abs=0.1)
        pixels = np.array(image.convert("RGB"))
        assert (np.ptp(pixels, axis=2) == 0).all() and pixels.min() == 0
        assert all((edge == 255).all() for edge in (pixels[:3], pixels[-3:], pixels[:, :3], pixels[:, -3:]))


def test_a_control_character_in_a_label_does_not_spoil_a_figure():
    label = "pay\x00\x07\x1b\ud800\uffff --> <b> roll"
    forest = ForestPlot(panels_of(label, [Row(label, label, BLACK, label, 1, ((0, 2),))]), simulated=False)
    for chart in (forest, replace(CURVE, x_axis=label, y_axis=label)):
        assert ElementTree.fromstring(in_print.render(chart, "svg")).get("width").startswith("240.9")
        assert on_screen.draw(chart).layout.xaxis.title.text.split() == ["pay", "--&gt;", "&lt;b&gt;", "roll"]


def test_an_unbounded_end_is_an_arrow_and_a_wide_range_is_drawn_whole_on_its_own_axis():
    lines = (
        Row("near", "", BLACK, estimate=460, spans=((-1150, 2070),)),
        Row("rays", "", BLACK, spans=((-math.inf, -1), (2, math.inf))),
        Row("far", "", BLACK, spans=((-6674, 53498),)),
    )
    chart = ForestPlot(panels_of("Effect", lines), simulated=False)
    near, wide = chart.panels
    assert (near.rows, wide.rows, wide.window) == (lines[:2], lines[2:], near.limits)
    spans = [trace for trace in on_screen.draw(chart).data if trace.mode == "lines+markers"]
    assert [(trace.name, *trace.marker.symbol) for trace in spans] == [
        ("near", "line-ns-open", "line-ns-open"),
        ("rays", "triangle-left", "line-ns-open"),
        ("rays", "line-ns-open", "triangle-right"),
        ("far", "line-ns-open", "line-ns-open"),
    ]
    assert spans[-1].x == (-6674, 53498) and "no end" in chart.key
    markers = [line.get_marker() for line in in_print.lay_out(chart).axes[0].lines]
    assert markers.count("<") == markers.count(">") == 1


@given(st.integers(-1000, 0), st.integers(0, 1000), st.integers(-12, 12))
def test_every_value_lies_between_two_ticks_with_different_labels(low, high, power):
    low, high = low * 10.0**power, high * 10.0**power
    ticks = round_ticks(low, high)
    assert min(ticks) <= low * (1 - 1e-9) and high * (1 - 1e-9) <= max(ticks) and 0 in ticks
    assert 3 <= len(set(ticks.values())) == len(ticks) <= 8


def test_the_truth_and_published_figures_are_drawn_in_the_estimates_units(without_proxies):
    published = pd.DataFrame({"estimate": 0.06, "ci_low": 0.02, "ci_high": 0.1}, index=["wald"])
    labels = {"naive_aipw": "Naive", "wald": "LATE"}
    chart = result_figures.estimators_chart(without_proxies, labels, (0.3, 0.4), published)
    naive, late = lines_of(chart)
    assert (naive.label, naive.companion) == ("Naive", None)
    assert [late.estimate, late.companion.estimate] == pytest.approx([100 * without_proxies.late.estimate, 6])
    named = {shape.name: shape.x0 for shape in on_screen.draw(chart).layout.shapes if shape.name}
    assert named == pytest.approx({"True ATE, 30.0 percentage points": 30, "True LATE, 40.0 percentage points": 40})


def test_the_figure_of_assumptions_marks_the_answer_once(each):
    [answer] = [line for line in lines_of(result_figures.assumptions_chart(each)) if line.is_answer]
    assert np.array(answer.spans) == pytest.approx(np.array(each.answer.set.intervals) * each.words.scale)


def test_the_robust_set_is_drawn_beside_an_estimate(strong):
    charts = (
        result_figures.answer_chart,
        result_figures.assumptions_chart,
        lambda one: result_figures.runs_chart({"a": one}),
    )
    for chart in charts:
        assert strong.diagnostics.robust_set.intervals in [line.spans for line in lines_of(chart(strong))]


def test_the_headline_is_bright_on_a_dark_page(strong):
    def contrast_with_page(colour):
        channels = [np.array(list(bytes.fromhex(each[1:]))) / 255 for each in (colour, "#0E1117")]
        ink, page = (((each + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722] + 0.05 for each in channels)
        return ink / page

    figure = on_screen.draw(result_figures.answer_chart(strong))
    assert contrast_with_page(style.EVERYONE) < 4.5
    assert contrast_with_page(style.for_dark_page(figure).data[0].marker.color) > 7
