import json
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.reporting.files.script import reproducing_script
from proxiv_core.saved import SavedAnalysis, SavedRuns, digest
from proxiv_core.tables import load
from tests.reporting.test_exports import HOSTILE
from tests.samples import ROLES, sample

SAVED_V1 = Path(__file__).with_name("analysis_format_1.json")
SAVED_V2 = Path(__file__).with_name("analysis_format_2.json")
SAVED_V3 = Path(__file__).with_name("analysis_format_3.json")
SAVED_V4 = Path(__file__).with_name("analysis_format_4.json")
EXAMPLE = Path(__file__).parents[1] / "data" / "simulated_training.csv"


def test_an_analysis_saved_in_format_1_opens_whole():
    saved = SavedAnalysis.from_json(SAVED_V1.read_bytes())
    assert saved.steps == (px.Filter("experience", "<=", (2.5,)), px.Indicator("senior", "experience", ">", (1,)))
    assert (saved.roles.counts_as_one, saved.settings.seed, saved.settings.outcome_bridge.penalty) == (
        {"invited": "1"},
        7,
        1.0,
    )
    assert SavedAnalysis.from_json(saved.to_json()) == saved
    data = (Path(__file__).parents[1] / "data" / saved.file_name).read_bytes()
    assert "senior" in saved.table(saved.read(data))
    with pytest.raises(px.InputError, match="not that file"):
        saved.read(data + b"\n")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-40], "not valid JSON"),
        (lambda text: b"\xff\x00\xfe", "not valid JSON"),
        (lambda text: "[1]", "not a saved ProxIV analysis"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "newer ProxIV"),
        (lambda text: re.sub(r'"seed": 7,', "", text), "'settings' section is incomplete"),
        (lambda text: text.replace('"folds": 5', '"folds": "five"'), "damaged.*folds"),
        (lambda text: text.replace('"roles"', '"rolls"'), "damaged.*roles"),
        (lambda text: text.replace('"filter"', '"exec"'), "damaged.*exec"),
    ],
)
def test_a_spoilt_analysis_gets_a_clear_message(spoil, message):
    with pytest.raises(px.InputError, match=message):
        SavedAnalysis.from_json(spoil(SAVED_V1.read_text()))


def test_users_text_cannot_become_code_in_the_script():
    saved = SavedAnalysis.from_json(SAVED_V1.read_bytes())
    script = reproducing_script(
        replace(saved, file_name=HOSTILE + "\n{x}", roles=replace(saved.roles, outcome=HOSTILE))
    )
    assert {HOSTILE, HOSTILE + "\n{x}"} <= set(compile(script, "script", "exec").co_consts)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ("note,here\nname,size,age\nJosé,1,2\nAna,2,3\nLi,3,4\n".encode("cp1252"), px.ReadOptions()),
        ("name;size\nJosé;1.234\nAna;2.345\n".encode("cp1252"), px.ReadOptions(decimal=",")),
        ("name,size\nJosé,1%\nAna,2%\n".encode("cp1252"), px.ReadOptions(encoding="mac-roman")),
    ],
    ids=["all guessed", "one option that cannot be guessed", "a guess overruled"],
)
def test_a_saved_analysis_gives_the_cautions_of_the_first_reading(data, options):
    first = load(data, "a.csv", options)
    saved = replace(SavedAnalysis.from_json(SAVED_V1.read_bytes()), sha256=digest(data), options=first.options)
    again = saved.read(data)
    assert first.cautions and (again.cautions, again.options) == (first.cautions, first.options)
    pd.testing.assert_frame_equal(again.table, first.table)


def test_format_1_keeps_its_splits_and_drops_incomplete_rows():
    saved = SavedRuns.from_json(SAVED_V1.read_bytes())
    assert (list(saved.runs), saved.tried) == (["score"], 1)
    result = px.reopen(SAVED_V1, EXAMPLE)
    assert (result.settings.repeats, result.settings.missing, len(result.splits)) == (5, "drop", 5)
    table = px.prepare(px.read_table(EXAMPLE), saved.run().steps)
    direct = px.analyze(table, saved.run().roles, saved.run().settings, ["piv", "wald"])
    pd.testing.assert_frame_equal(result.estimates, direct.estimates, check_exact=True)


def test_a_set_saved_in_format_2_opens_whole():
    text = SAVED_V2.read_text(encoding="utf-8")
    saved = SavedRuns.from_json(text)
    assert (list(saved.runs), saved.current, saved.tried) == (["No proxies", "Главный", "Placebo"], "Главный", 7)
    run = saved.run()
    assert (run.settings.missing, run.settings.repeats, run.options.column_missing) == (
        "adjust",
        None,
        {"score": ("-99",)},
    )
    assert (run.roles.outcome_unit, run.roles.confirmed) == ("marks", {"randomised": True, "proxies_first": False})
    before, after = json.loads(text), json.loads(saved.to_json())
    for old, new in zip([before, *before["other_runs"]], [after, *after["other_runs"]], strict=True):
        assert old["roles"].items() <= new["roles"].items()
        assert all(
            old[part] == new[part] for part in ("name", "data", "reading", "steps", "settings", "methods", "codings")
        )


def test_a_set_saved_in_format_3_opens_whole():
    saved = SavedRuns.from_json(SAVED_V3.read_bytes())
    roles, counted = saved.run().roles, saved.run("Counts").roles
    assert (roles.baseline, roles.placebos, roles.trait) == ("past_score", ("experience",), "drive")
    assert roles.blank_controls_untreated and counted.weights_are_counts and roles.confirmed["sides_argued"]
    assert SavedRuns.from_json(saved.to_json()) == saved
    results = px.reopen(SAVED_V3, EXAMPLE, all_runs=True)
    assert results["Counts"].n_used == results["Argued"].n_used
    assert [(run.roles.labels, run.supposition) for run in saved.runs.values()] == [({}, None)] * 2


def test_a_set_saved_in_format_4_opens_whole_and_its_script_supposes_the_same(monkeypatch, capsys):
    saved = SavedRuns.from_json(SAVED_V4.read_bytes())
    assert [run.supposition.arguments for run in saved.runs.values()] == [{"ratio": (0, 2)}, {"effect": -0.5}]
    assert saved.run().roles.level_labels == {"attended": {"0": "Stayed away", "1": "Came"}}
    assert json.loads(saved.to_json()) | {"written_by": "0.4.0"} == json.loads(SAVED_V4.read_bytes())
    result = px.reopen(SAVED_V4, EXAMPLE)
    assert result.supposition == saved.run().supposition and "'Test score'" in result.answer.sentence

    monkeypatch.setattr("sys.argv", ["script", str(EXAMPLE)])
    names = {}
    exec(reproducing_script(saved.run()), names)
    assert names["supposed"] == result.suppose(ratio=(0, 2)) and "analyst's supposition" in capsys.readouterr().err
    assert names["result"].answer.sentence == result.answer.sentence


@pytest.mark.parametrize("supposition", [{"ratio": "half"}, {"ratio": 1, "effect": 1}, {"share": 1}, [0, 2], "lost"])
def test_a_spoilt_supposition_is_refused(supposition):
    stored = json.loads(SAVED_V4.read_bytes()) | {"supposition": supposition}
    if supposition == "lost":
        del stored["supposition"]
    with pytest.raises(px.InputError, match="damaged"):
        SavedRuns.from_json(json.dumps(stored))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda stored: stored["other_runs"][1]["settings"].pop("missing"), "'settings' section"),
        (lambda stored: stored["roles"].pop("confirmed"), "'roles' section"),
        (lambda stored: stored["other_runs"][0].update(name="Placebo"), "the same name"),
        (lambda stored: stored["other_runs"][0]["data"].update(sha256="0"), "different data"),
        (lambda stored: stored.update(runs_tried=2), "fewer runs"),
        (lambda stored: stored.update(other_runs=[1]), "missing or unknown"),
        (lambda stored: stored.pop("codings"), "codings"),
    ],
)
def test_a_spoilt_set_is_refused(spoil, message):
    stored = json.loads(SAVED_V2.read_bytes())
    spoil(stored)
    with pytest.raises(px.InputError, match=message):
        SavedRuns.from_json(json.dumps(stored))


def test_reopen_picks_a_run_and_names_each_mistake(tmp_path):
    result = px.reopen(SAVED_V2, EXAMPLE, run="Placebo")
    assert result.roles.outcome == "past_score"
    for code, call in {
        "no_such_run": lambda: px.reopen(SAVED_V2, EXAMPLE, run="placebo"),
        "cannot_open": lambda: px.reopen(SAVED_V2),
        "other_data": lambda: px.reopen(SAVED_V1, SAVED_V2),
        "bad_argument": lambda: px.reopen(SAVED_V2, sample()),
    }.items():
        with pytest.raises(px.InputError) as refusal:
            call()
        assert refusal.value.code == code


@pytest.fixture
def labelled(tmp_path):
    """A format-1 analysis of a Stata file whose 1 is 'Unemployed'. Format 1 went by the words: 'Employed' was 1."""
    table = sample().assign(outcome=lambda table: (table["outcome"] < table["outcome"].median()).astype(int))
    path = tmp_path / "trial.dta"
    table.to_stata(path, write_index=False, value_labels={"outcome": {0: "Employed", 1: "Unemployed"}})
    stored = json.loads(SAVED_V1.read_bytes())
    stored["data"] = {"file_name": path.name, "sha256": digest(path.read_bytes()), "simulated": False}
    stored["reading"] = dict.fromkeys(stored["reading"]) | {"format": "stata"}
    stored["roles"] = {name: getattr(ROLES, name) for name in stored["roles"]}
    stored["settings"]["repeats"], stored["steps"] = 1, []
    (tmp_path / "old.json").write_text(json.dumps(stored))
    return tmp_path / "old.json"


def test_format_1_keeps_the_coding_that_it_ran_with(labelled):
    result = px.reopen(labelled)
    assert result.estimates.loc["wald", "estimate"] > 0  # the treatment raises the outcome, and so 'Employed'
    assert "coding_kept" in [warning.code for warning in result.warnings]


def test_format_2_says_when_a_coding_has_changed(labelled):
    for level, is_changed in (("Unemployed", False), ("Employed", True)):
        run = replace(SavedAnalysis.from_json(labelled.read_bytes()), codings={"outcome": level})
        labelled.with_name("new.json").write_text(run.to_json())
        codes = [warning.code for warning in px.reopen(labelled.with_name("new.json")).warnings]
        assert ("coding_changed" in codes) == is_changed


def test_the_script_leads_with_the_answer_and_prints_the_same_table_on_windows(monkeypatch, capsys):
    monkeypatch.setattr("os.linesep", "\r\n")  # where standard output adds a carriage return of its own
    monkeypatch.setattr("sys.argv", ["script", str(EXAMPLE)])
    names = {}
    exec(reproducing_script(SavedRuns.from_json(SAVED_V2.read_bytes()).run("No proxies")), names)
    table, words = capsys.readouterr()
    assert words.startswith(names["result"].answer.sentence)
    assert table.startswith("method,") and "\r" not in table
