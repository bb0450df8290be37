import io
import json
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.reporting import sentences, tables
from proxiv_core.reporting.basis import basis
from proxiv_core.saved import SavedAnalysis
from proxiv_core.wording import plain
from tests.samples import QUICK, run, sample

HOSTILE = '</script><img src=x onerror=alert(1)> """ 50% \\input{a} $x_1$'


@pytest.fixture(scope="module")
def result():
    table = sample().rename(columns={"outcome": HOSTILE}).assign(site=["<b>north</b>", "south"] * 300)
    return run(table, settings=replace(QUICK, repeats=2), outcome=HOSTILE, covariates=["covariate", "site"])


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data * (self.lasttag not in ("script", "style"))


def test_the_report_is_whole_and_self_contained_and_keeps_text_as_text(result):
    page = Page(px.report(result, provenance=["<i>a file</i>"]))
    assert not [tag for tag, attributes in page.tags if {"src", "href"} & set(attributes) or tag in ("img", "b", "i")]
    expected = [
        HOSTILE,
        "<b>north</b>",
        "<i>a file</i>",
        "simulated",
        "critic_penalty",
        px.__version__,
        sentences.CITATION,
    ]
    for text in [*expected, sentences.headline(result), *(check.verdict for check in result.diagnostics.checks)]:
        assert text in page.text


def test_csv_and_json_hold_the_exact_figures(result):
    read_back = pd.read_csv(io.StringIO(tables.as_csv(result)), index_col=0)
    pd.testing.assert_frame_equal(read_back, result.estimates, check_exact=True)
    estimates = json.loads(tables.as_json(result))["estimates"]
    assert estimates["piv"] == result.estimates.loc["piv"].to_dict()
    assert estimates["piv_primal"]["std_error"] is None


def test_latex_escapes_users_text(result):
    latex = tables.as_latex(result)
    assert r"50\% \textbackslash{}input\{a\} \$x\_1\$" in latex
    assert [line.count(" & ") for line in latex.splitlines() if line.endswith("\\\\")] == [4] * 10


@pytest.mark.parametrize(
    ("value", "precision", "text"),
    [
        (0.07787, 0.0226, "0.078"),
        (12345.6, 1800, "12,346"),
        (-2.0, None, "−2.00"),
        (0, None, "0"),
        (-0.0003, 0.011, "−0.0003"),
        (-0.00002, 0.011, "−0.00002"),
        (-1e-9, 0.011, "0.000"),
        (-0.0, 0.011, "0.000"),
        (-0.3, 180, "−0.3"),
        (3e-12, None, "3e-12"),
    ],
)
def test_numbers_are_rounded_to_their_precision(value, precision, text):
    assert plain(value, precision) == text


def test_latex_carries_the_steps_and_warnings_as_an_escaped_note():
    weak = run(sample(treatment_proxy_strength=0.0), ["piv"])
    saved = replace(SavedAnalysis.from_json(SAVED_V1.read_bytes()), steps=(px.Filter("a_b", "in", ("50%",)),))
    note = tables.as_latex(weak, saved, ["λ·n & more"]).partition(r"\end{tabular}")[2]
    for text in (r"simulated\_training.csv", r"Keep rows where a\_b is '50\%'", "The proxies are weak"):
        assert text in note
    assert r"$\lambda$$\cdot$n \& more" in note and note.isascii()
    assert "The proxies are weak" in tables.as_latex(weak)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (px.Settings(seed=4), "Recommended, seed 4"),
        (px.Settings.paper(), "As in the paper, seed 0"),
        (
            px.Settings(outcome_bridge=px.BridgeSettings(penalty=30)),
            "Custom (Recommended, but outcome bridge penalty = 30.0)",
        ),
    ],
)
def test_the_basis_names_the_preset(result, settings, words):
    assert f"Settings: {words}" in basis(replace(result, settings=settings))


def test_sentences_name_the_fits_that_are_not_shown(result):
    naive = run(sample(), ["naive_aipw"])
    text = Page(px.report(naive)).text
    assert "(Proximal IV, not shown) minus the compliers' (AIPW Wald, not shown)" in text
    assert "checks of Proximal IV (not shown)" in text
    assert "not shown" not in sentences.gap(result) + sentences.checks_passed(result)
