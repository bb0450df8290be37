import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.reporting.script import reproducing_script
from proxiv_core.saved import SavedAnalysis, digest
from proxiv_core.tables import load
from tests.reporting.test_exports import HOSTILE

SAVED_V1 = Path(__file__).with_name("analysis_format_1.json")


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
        (lambda text: text.replace('"format_version": 1', '"format_version": 3'), "newer ProxIV"),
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
