"""Runs that release 0.1.0 started still resume. The names and the file here were made by that release."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

import proxiv_core as px
from proxiv_core.simulation.experiments import EXPERIMENTS
from proxiv_core.simulation.presets import PRESETS
from proxiv_ui.cli import program

OLD = Path(__file__).with_name("simulation_format_1.jsonl")
SAME_CALL = {"sizes": [200], "methods": ["wald"], "workers": 1}


def stored_plan(path):
    return json.loads(path.read_text().splitlines()[0])["plan"]


def test_a_run_with_the_default_settings_resumes(tmp_path):
    output = shutil.copy(OLD, tmp_path)
    run = px.simulate(px.World(), replications=2, settings=px.Settings(), output=output, **SAME_CALL)
    assert len(run.draws) == 2 and run.draws["estimate"][0] == 2.6448112


def test_the_header_is_what_it_was(tmp_path):
    output, settings = tmp_path / "run.jsonl", replace(px.Settings(), missing="adjust")
    px.simulate(px.World(), replications=1, settings=settings, output=output, **SAME_CALL)
    assert stored_plan(output) == stored_plan(OLD)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("no_gap --set=one_sided=true --n=200 --method=wald", "5f2e8977"),
        ("coverage", "f95b9773"),
        ("mse --paper --seed=3 --repeats=2", "7b062163"),
    ],
)
def test_a_command_names_the_file_that_it_always_did(command, name, monkeypatch):
    monkeypatch.setattr(px, "simulate", lambda *_, **__: sys.exit())
    assert f"proxiv-simulation-{name}.jsonl" in CliRunner().invoke(program, ["simulate", *command.split()]).output


def test_the_help_lists_every_subject_without_loading_the_library():
    shown = " ".join(CliRunner().invoke(program, ["simulate", "--help"]).output.split())
    assert all(", ".join(names) in shown for names in (EXPERIMENTS, PRESETS))
    code = "import runpy, sys; runpy.run_path('proxiv_ui/cli/simulate.py'); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=OLD.parents[2]).returncode == 0
