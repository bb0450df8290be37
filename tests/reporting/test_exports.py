import io
import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.formatting import plain
from proxiv_core.reporting.files import exports
from proxiv_core.reporting.files.html_report import report_for
from proxiv_core.reporting.text import sentences
from proxiv_core.reporting.text.provenance import provenance
from proxiv_core.saved import SavedAnalysis
from proxiv_core.study.roles import QUESTIONS
from tests.samples import QUICK, ROLES, codes, run, sample

SAVED_V1 = Path(__file__).parents[1] / "analysis_format_1.json"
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

    def handle_endtag(self, tag):
        self.text += " " * (tag in ("code", "th", "td"))


def test_the_report_is_whole_and_self_contained_and_keeps_text_as_text(result):
    page = Page(px.report(result, provenance=["<i>a file</i>"]))
    addresses = [attributes[name] for _, attributes in page.tags for name in ("src", "href") if name in attributes]
    assert addresses and all(address.startswith(("data:image/svg+xml;", "#")) for address in addresses)
    assert [tag for tag, _ in page.tags if tag in ("img", "b", "i")] == ["img"]
    expected = [
        HOSTILE,
        "<b>north</b>",
        "<i>a file</i>",
        "simulated",
        "critic penalty",
        px.__version__,
        sentences.CITATION,
    ]
    for text in [*expected, result.answer.sentence, *(check.verdict for check in result.diagnostics.checks)]:
        assert text in page.text


def test_csv_and_json_hold_the_exact_figures(result):
    read_back = pd.read_csv(io.StringIO(exports.as_csv(result)), index_col=0)
    pd.testing.assert_frame_equal(read_back[result.estimates.columns], result.estimates, check_exact=True)
    estimates = json.loads(exports.as_json(result))["estimates"]
    assert estimates["piv"].items() >= result.estimates.loc["piv"].to_dict().items()
    assert list(read_back)[:6] == ["estimand", "estimate", "std_error", "ci_low", "ci_high", "supported"]
    content = json.loads(exports.as_json(result))
    assert content["table"]["tsls"] == result.table().loc["tsls"].to_dict() and content["lee_bounds"] is None
    assert content["balance"]["covariate"]["p_value"] == result.balance().loc["covariate", "p_value"]
    assert content["stress_tests"]["threats"] and content["roles"]["covariates"] == ["covariate", "site"]
    assert content["answer"]["condition"] == result.answer.condition
    assert estimates["piv_primal"]["std_error"] is None


def test_latex_escapes_users_text(result):
    latex = exports.as_latex(result)
    assert r"50\% \textbackslash{}input\{a\} \$x\_1\$" in latex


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


def test_latex_keeps_the_steps_and_warnings_in_comments(weak):
    saved = replace(SavedAnalysis.from_json(SAVED_V1.read_bytes()), steps=(px.Filter("a_b", "in", ("50%",)),))
    warned = replace(weak, warnings=(*weak.warnings, px.Caution("odd", "odd\n\\input{x}")))
    comments = exports.as_latex(warned, saved).partition(r"\begin{table}")[0].splitlines()
    assert all(line.startswith("% ") for line in comments)
    for text in ("simulated_training.csv", "Keep rows where a_b is '50%'", "Serious warning", r"odd \input{x}"):
        assert text in " ".join(line[2:] for line in comments)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (px.Settings(seed=4), "Recommended, seed 4"),
        (px.Settings.paper(), "As in the paper, seed 0"),
        (
            px.Settings(outcome_bridge=px.BridgeSettings(penalty=30)),
            "Chosen by hand (Recommended, but outcome bridge penalty = 30.0)",
        ),
    ],
)
def test_the_basis_names_the_preset(result, settings, words):
    assert f"Settings: {words}" in provenance(replace(result, settings=settings))


def test_every_export_leads_with_the_answer(each):
    sentence, content = each.answer.sentence, json.loads(exports.as_json(each))
    assert " ".join(exports.as_text(each, diagnostics=True).split()).startswith(sentence)
    assert exports.as_latex(each).replace("\n% ", " ").startswith(f"% {sentence}")
    assert next(iter(content)) == "answer" and content["answer"]["estimate"] == each.answer.estimate
    assert content["bounds"]["ci_low"] == each.bounds.ci_low
    rows = pd.read_csv(io.StringIO(exports.as_csv(each)))
    assert set(rows["answer"]) == {sentence} and set(rows["answer_kind"]) == {each.answer.kind}
    summary, _, rest = Page(report_for("app", each, (), 1)).text.partition("The results in numbers")
    assert sentence in summary and "2SLS" in rest
    assert set(re.findall(r"[a-z]+_[a-z_]+", summary + rest)) <= {"proxy_z", "proxy_w", *codes(each)}


def test_what_rests_on_weak_proxies_is_withheld_or_marked(weak, strong):
    content = json.loads(exports.as_json(weak))
    assert [name for name, row in content["estimates"].items() if not row["supported"]] == ["piv", "piv_dr"]
    assert not content["gap"]["supported"]
    assert list(pd.read_csv(io.StringIO(exports.as_csv(weak)))["supported"]) == [False, False, True, True]
    for result in (weak, strong):
        is_weak, text, page = result is weak, exports.as_text(result, diagnostics=True), Page(px.report(result)).text
        assert bool(re.search(r"^piv † ", text, re.MULTILINE)) == ("Proximal IV †" in page) == is_weak
        assert (r"Proximal IV \dag{}" in exports.as_latex(result)) == is_weak
        assert ("Not supported" in exports.subgroups_text(result, "covariate")) == is_weak
        assert ("ATE minus LATE" in text) == (not is_weak)
        assert ("The ATE within subgroups" in page) == (not is_weak)


def test_csv_and_json_say_which_level_counts_as_one(without_proxies):
    assert set(pd.read_csv(io.StringIO(exports.as_csv(without_proxies)))["outcome_counts_as_one"]) == {"yes"}
    assert json.loads(exports.as_json(without_proxies))["counts_as_one"]["outcome"] == "yes"


def test_the_report_records_the_search_the_answers_the_runs_and_the_loss():
    table = sample()
    table.loc[(table[ROLES.instrument] == 1) & (table["covariate"] > 0.3), "outcome"] = None
    candidates = ["proxy_z", "proxy_w", "covariate"]
    lossy = run(table, ["wald"], suggested_from=candidates, confirmed={"proxies_first": False})
    text = Page(px.report(lossy, runs_tried=7)).text
    assert "of 3 candidates: proxy_z, proxy_w, covariate" in text and "one of 7 analyses" in text
    assert f"{QUESTIONS['proxies_first']} No" in text
    assert "Missing values, by arm" in text and "How the lost differ" in text
    with pytest.raises(px.InputError, match="runs_tried"):
        px.report(lossy, runs_tried="many")
