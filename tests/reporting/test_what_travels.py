"""Every warning, label and supposition reaches every surface."""

import ast
import io
import json
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.inference.supposition import Supposition
from proxiv_core.reporting.figures import result_figures
from proxiv_core.reporting.figures.effect_bars import bars_of
from proxiv_core.reporting.files import exports
from proxiv_core.reporting.tables import paper_tables, side_by_side
from proxiv_core.reporting.text import supposition
from proxiv_core.reporting.text.worded_warnings import warnings_of
from proxiv_core.study.names import Names
from proxiv_core.tables import carried
from tests.candidates import ROLES, SHARING, SOUND, with_candidates
from tests.kinds_of_answer import result_of
from tests.reporting import surfaces
from tests.reporting.surfaces import words
from tests.samples import QUICK, codes, run, sample

LIBRARY = Path(px.__file__).parent
LABELS = {
    "outcome": "Wellbeing",
    "treated": "Coaching",
    "item_a": "Morning mood",
    "covariate": "Seniority",
    "sex": "Sex",
}
TROUBLED_ROLES = replace(
    ROLES,
    treatment_proxies=SHARING[:1],
    outcome_proxies=SHARING[1:],
    suggested_from=SOUND + SHARING,
    covariates=["covariate", "sex", "driver"],
    confirmed={"proxies_first": False},
)


def read(table):
    with warnings.catch_warnings(action="ignore", category=px.ReadWarning):
        return px.read_table(io.StringIO(table.to_csv(index=False)))


def troubled_table():
    """The proxies share noise, a covariate drives compliance, some outcomes are lost, and one column is in percent."""
    table = with_candidates(3000)
    rng = np.random.default_rng(0)
    table["driver"] = [
        f"{value:.1f}%" for value in 50 + 5 * (table["type"] == "complier") + 5 * rng.standard_normal(len(table))
    ]
    table["sex"] = table.index % 2
    table.loc[:19, "outcome"] = None
    return table[["outcome", "treated", "assigned", "propensity", "covariate", "sex", "driver", *SOUND, *SHARING]]


@pytest.fixture(scope="module")
def troubled():
    return px.analyze(read(troubled_table()), TROUBLED_ROLES, QUICK, ["piv", "wald", "naive_aipw"])


@pytest.fixture(scope="module")
def renamed(troubled):
    """The same numbers, with labels and a supposition."""
    roles = replace(TROUBLED_ROLES, labels=LABELS, level_labels={"sex": {0: "Women", 1.0: "Men"}})
    study = replace(troubled.study, roles=roles)
    return replace(troubled, study=study, supposition=Supposition.of(ratio=(0, 0.5)))


@pytest.fixture(scope="module")
def shown(renamed):
    return surfaces.of_one(renamed)


@pytest.fixture(scope="module")
def compared(renamed):
    return surfaces.of_several({"a": renamed, "b": result_of("no proxies")})


def missing_from(texts, result):
    """A surface has a warning if it gives the cause, in the analyst's labels or not, or else the gist."""
    relabel = result.words.names.relabel
    return [
        (surface, warning.code)
        for warning in result.warnings
        for surface, text in texts.items()
        if not any(words(form) in text for form in (relabel(warning.cause), relabel(warning.gist), warning.gist))
    ]


def test_a_result_gathers_the_warnings_of_every_step(troubled):
    severities = {warning.code: warning.severity for warning in troubled.warnings}
    expected = {
        "denied_proxies_first": "serious",
        "percent": "caution",
        "proxies_share_noise": "caution",
        "known_mean_missed": "note",
        "rows_dropped": "note",
    }
    assert expected.items() <= severities.items()
    missed = troubled.diagnostics.placebos()["missed"]
    assert missed["driver"] and f"{missed.sum()} of 3 covariates" in repr(troubled.warnings)
    assert [doubt.code for doubt in troubled.answer.doubts] == ["denied_proxies_first"]


def test_each_warning_reaches_every_surface(renamed, shown, compared):
    assert missing_from(shown, renamed) == []
    assert missing_from(compared, renamed) == []
    in_full = {
        "library": ["print", "notebook", "report"],
        "command": ["command", "Word", "LaTeX, as comments", "methods.txt"],
    }
    for surface, names in in_full.items():
        for finding in warnings_of(renamed, surface):
            assert [name for name in names if words(finding.text) not in shown[name]] == [], finding.code
    graver = replace(renamed, warnings=tuple(each for each in renamed.warnings if each.severity != "note"))
    on_their_own = {
        "the picture": bars_of(renamed).doubts,
        "the main table": paper_tables.main(renamed).notes[0],
        "a plot of runs": repr(result_figures.runs_chart({"a": renamed})),
    }
    assert missing_from({name: words(text) for name, text in on_their_own.items()}, graver) == []


def test_every_failed_check_warns_but_casts_no_doubt_on_an_answer_that_does_not_use_it(weak):
    failed = {check.code: check for check in weak.diagnostics.checks if not check.passed}
    severities = {warning.code: warning.severity for warning in weak.warnings}
    assert severities.pop("weak_proxies") == "serious" and len(failed) > 1
    assert severities == dict.fromkeys(failed.keys() - {"weak_proxies"}, "note")


def test_a_miss_outside_the_model_is_a_caution_that_counts_every_placebo():
    world = px.World(missed_trait=0.7, trait_compliance=1.5)
    result = px.analyze(world.sample(8000, 1, placebo=True), replace(world.roles(), baseline="earlier"), QUICK, ["piv"])
    missed = result.diagnostics.placebos()["missed"]
    [warning] = [each for each in result.warnings if each.code == "known_mean_missed"]
    assert missed["earlier"] and warning.severity == "caution" and "placebo_missed" not in codes(result)
    assert warning.gist.startswith(f"{missed.sum()} of 2 placebos miss")


def test_sound_proxies_are_not_said_to_share_noise():
    """Not even where two of the other candidates do, and one is no longer in the table."""
    candidates = [*SOUND, *SHARING, "gone"]
    roles = replace(ROLES, treatment_proxies=SOUND[:1], outcome_proxies=SOUND[1:2], suggested_from=candidates)
    assert not {"proxies_share_noise", "shared_noise_hint"} & codes(
        px.analyze(with_candidates(), roles, QUICK, ["wald"])
    )


def test_the_readers_warning_survives_steps_and_parquet_and_is_a_note_for_an_unused_column(tmp_path):
    table = px.prepare(read(sample().assign(share="12%")), [px.Filter("covariate", "<", (2,))])
    table.to_parquet(tmp_path / "kept.parquet")
    result = run(pd.read_parquet(tmp_path / "kept.parquet"), ["wald"], treatment_proxies=(), outcome_proxies=())
    [warning] = result.warnings
    assert (warning.code, warning.severity, warning.gist) == ("percent", "note", "'share' is read in percent")
    page = px.report(result, reading_warnings=[warning.message, "odd"])
    assert page.count("12% was read as 12") == 1 and "Reading the file: odd" in page


def test_every_warning_in_the_source_has_a_gist():
    lacking, read_codes = [], set()
    for path in LIBRARY.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if not isinstance(call, ast.Call) or "planning" in path.relative_to(LIBRARY).parts:
                continue
            name = getattr(call.func, "id", "")
            has_gist = "gist" in [each.arg for each in call.keywords] or (name == "Caution" and len(call.args) == 5)
            if name in ("Caution", "Check") and not has_gist:
                lacking.append(f"{path.name}:{call.lineno}")
            if getattr(call.func, "attr", "") == "caution" and isinstance(call.args[0], ast.Constant):
                read_codes.add(call.args[0].value)
    assert lacking == []
    assert read_codes | {"error_cells", "uncalculated_cells"} == set(carried.GISTS)


def test_every_export_states_the_supposition_as_hers_and_keeps_the_answer(troubled, renamed, shown, compared):
    supposed = words("the average effect on noncompliers is between 0 and 0.5 times that on compliers")
    for name, text in (*shown.items(), *compared.items()):
        assert supposed in text and "supposition" in text, name
    assert renamed.answer.set == troubled.answer.set and renamed.table().equals(troubled.table())

    # With a ratio of 0 the ATE is the AIPW intention to treat, and with a half it is midway from that to the LATE.
    itt, late = renamed.intention_to_treat.estimate, renamed.late.estimate
    row = paper_tables.main(renamed).cells.loc[supposition.LABEL, "Estimate"]
    assert [float(end) for end in row.split(" to ")] == pytest.approx([itt, (itt + late) / 2], abs=1e-3)
    assert supposition.LABEL not in paper_tables.main(troubled).cells.index


def test_a_multiple_of_a_late_that_cannot_be_estimated_gets_no_figure():
    result = replace(result_of("weak instrument"), supposition=Supposition.of(ratio=2))
    assert "confidence set" in supposition.sentence(result) and supposition.as_dict(result)["ate_low"] is None
    assert paper_tables.main(result).cells.loc[supposition.LABEL, "Estimate"] == "–"
    assert "would be" in supposition.sentence(replace(result, supposition=Supposition.of(effect=-0.25)))


def test_a_supposed_effect_on_a_yes_or_no_outcome_is_read_in_points(without_proxies):
    result = replace(without_proxies, supposition=Supposition.of(effect=-0.07))
    assert "noncompliers is −7 percentage points" in supposition.sentence(result)
    assert json.loads(json.dumps(supposition.as_dict(result)))["low"] == -0.07


def test_labels_take_the_place_of_names_in_print(shown):
    for surface in ("Word", "LaTeX, as printed", "tables.csv"):
        assert "item a" not in shown[surface] and "morning mood" in shown[surface], surface
        assert "sex men" in shown[surface] and "sex 1" not in shown[surface], surface
    assert all("wellbeing" in text for name, text in shown.items() if name != "main_results.csv")


def test_a_group_is_named_by_its_column_and_its_label():
    table = sample(400).assign(male=[0, 1] * 200)
    table.attrs["column_labels"] = {"male": "Male indicator"}
    roles = replace(ROLES, level_labels={"male": {True: "Men"}})
    groups = px.analyze_by(table, roles, "male", QUICK, ["wald"])
    assert list(groups) == [0, 1]
    assert list(side_by_side.main_table(groups).cells.columns[:2]) == ["Male indicator = 0", "Men"]
    assert "Men: LATE" in [line.label for panel in result_figures.runs_chart(groups).panels for line in panel.rows]


def test_a_message_is_relabelled_only_where_it_names_that_column_or_level():
    names = Names({"a": "b", "b": "a", "age": r"\1"}, {"x": "The file's"}, {"age": {"1": "one"}})
    message = "'a' and 'b'; 'ab'; 'x'; 'age' is 1. 'age' is 12, 'age' is 1.5, 'age' = '1', 'age = 1', 'age = 2'"
    expected = r"'b' and 'a'; 'ab'; 'x'; '\1' is one. '\1' is 12, '\1' is 1.5, '\1' = 'one', '\1 = one', '\1 = 2'"
    assert names.relabel(message) == expected


@pytest.mark.parametrize(
    "labels",
    [{"labels": ["Age"]}, {"labels": {"age": 3}}, {"level_labels": {"sex": "Men"}}, {"level_labels": {"sex": {1: 2}}}],
)
def test_labels_of_the_wrong_shape_are_refused(labels):
    with pytest.raises(px.InputError, match="Map each column"):
        replace(ROLES, **labels)


def test_on_the_illinois_study_shared_noise_and_idle_proxies_reach_the_paper(real_data):
    table = px.read_table(real_data / "online_surveys.dta")
    roles = px.Roles(
        outcome="everscreen_0717",
        treatment="hra_c_yr1",
        instrument="treat",
        blank_controls_untreated=True,
        covariates=["male", "age50", "age37_49", "white"],
        treatment_proxies=["druguse_0716"],
        outcome_proxies=["chronic_0716"],
        suggested_from=[name for name in table if name.endswith("_0716")],
    )
    result = px.analyze(table, roles, QUICK, ["piv"])
    assert {"proxies_share_noise", "proxies_unrelated_to_compliance"} <= codes(result)
    notes = paper_tables.main(result).notes[0]
    assert "seem to share noise" in notes and "cannot show that the two effects are alike" in notes
    # Advice that is not about working the program is printed too.
    printed = exports.as_latex(result).partition("Warnings and notes")[2]
    assert (
        "Do not report the estimate as evidence that the two effects are alike" in printed
        and "--missing" not in printed
    )
