import contextlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.saved import SavedRuns
from proxiv_ui.cli import main
from tests.samples import FIGURES, ROLES, sample
from tests.ui.app import ROOT

FLAGS = [
    *("--outcome=outcome", "--treatment=treated", "--instrument=assigned", "--treatment-proxy=proxy_z"),
    *("--outcome-proxy=proxy_w", "--covariate=covariate", "--method=piv", "--method=wald"),
]


def proxiv(*arguments, status=0):
    """What the command prints: its output, or with a failing status its errors."""
    output, errors = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["proxiv", *map(str, arguments)]),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(errors),
        pytest.raises(SystemExit) as stop,
    ):
        main()
    assert stop.value.code == status, errors.getvalue()
    return (errors if status else output).getvalue()


def estimates(found):
    """A run's JSON as the library's table."""
    table = pd.DataFrame.from_dict(found["estimates"], orient="index").rename_axis("method")
    return table[["estimand", *FIGURES, "narrower_than_answer"]]


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sample().to_csv("study.csv", index=False)
    return "study.csv"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse a file name that is not text")
def test_names_that_the_locale_cannot_decode_are_saved_and_reopened(file):
    data = Path(file).rename(os.fsdecode(b"tri\xe9l.csv"))
    label = "Écoles".encode().decode("ascii", "surrogateescape")  # as it arrives under the C locale
    roles = [*FLAGS[:3], "--method=wald"]
    first = proxiv("analyze", data, *roles, f"--outcome-label={label}", "--save=saved.json")
    assert "'Écoles'" in first and proxiv("analyze", "saved.json") == first


def test_the_command_gives_the_librarys_numbers_in_every_format(file):
    expected = px.analyze(sample(), ROLES, px.Settings(seed=3), ["piv", "wald"])
    command = ["analyze", file, *FLAGS, "--propensity=propensity", "--seed=3"]
    found = json.loads(proxiv(*command, "--format=json"))
    assert found["n_used"] == 600 and estimates(found).equals(expected.estimates)
    assert [warning["code"] for warning in found["warnings"]] == [warning.code for warning in expected.warnings]
    printed = pd.read_csv(io.StringIO(proxiv(*command, "--format=csv")), index_col=0)
    pd.testing.assert_frame_equal(printed[expected.estimates.columns], expected.estimates)
    text = proxiv(*command, "--diagnostics", "--subgroups=covariate")
    assert " ".join(text.split()).startswith(expected.answer.sentence[:60]) and "2SLS" in text


def test_a_saved_analysis_reopens_with_the_same_numbers(file, tmp_path):
    sample().to_csv(file, index=False, sep=";", decimal=",")
    options = ["--propensity=0.5", "--read=decimal=,", "--repeats=2", "--save=a.json", "--report=a.html"]
    first = proxiv("analyze", file, *FLAGS, *options, "--format=csv")
    assert proxiv("analyze", "a.json", "--format=csv") == first
    assert "File: study.csv" in (tmp_path / "a.html").read_text(encoding="utf-8")
    (tmp_path / file).rename("moved.csv")
    assert proxiv("analyze", "moved.csv", "--analysis=a.json", "--format=csv") == first
    sample(seed=2).to_csv(file, index=False)
    assert "not that file" in proxiv("analyze", "a.json", status=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyze", "absent.csv", *FLAGS], "Cannot open 'absent.csv'"),
        (["analyze", "study.csv"], "No column is given for outcome"),
        (["analyze", "study.csv", *FLAGS, "--covariate=agee"], "no column 'agee'"),
        (["analyze", "study.csv", *FLAGS, "--read=colour=red"], "no option 'colour'"),
        (["analyze", "study.csv", *FLAGS, "--save=study.csv"], "overwrite the data"),
        (["analyze"], "Missing argument"),
        (["analyze", "study.csv", *FLAGS[:4]], "Add --outcome-proxy"),
        (["analyze", "study.csv", *FLAGS, "--outcome=outcom"], "In the run 'outcom'"),
        (["analyze", "study.csv", *FLAGS, "--confirm=randomised=maybe"], "Give yes or no"),
        (["analyze", "study.csv", *FLAGS, "--report=absent/a.html"], "folder does not exist"),
        (["analyze", "study.csv", *FLAGS, "--read=column_types=text"], "column_types.COLUMN"),
        (["simulate", "nonsense"], "no experiment 'nonsense'"),
        (["simulate", "--set=defiers=lots"], "defiers is 'lots'"),
        (["simulate", "coverage", "--set=defiers=0.1"], "fix their world"),
    ],
)
def test_mistakes_get_a_message_and_no_traceback(file, arguments, message):
    assert message in proxiv(*arguments, status=2)


def test_simulate_keeps_its_replications_and_extends_them(file, tmp_path):
    command = ["simulate", "no_gap", "--set=one_sided=true", "--n=200", "--method=wald", "--workers=1", "--format=json"]
    proxiv(*command, "--replications=2")
    [row] = json.loads(proxiv(*command, "--replications=4", "--figure=figure.html"))
    [journal] = tmp_path.glob("*.jsonl")
    assert row["replications"] == len(journal.read_text().splitlines()) - 1 == 4
    assert "Simulated data" in (tmp_path / "figure.html").read_text(encoding="utf-8")


def test_warnings_from_reading_reach_every_export_and_the_rerun(file, tmp_path):
    sample().assign(name="José").to_csv(file, index=False, encoding="cp1252")
    first = json.loads(proxiv("analyze", file, *FLAGS, "--repeats=1", "--save=a.json", "--format=json"))
    again = json.loads(proxiv("analyze", "a.json", "--format=json", "--report=a.html"))
    assert "read as cp1252" in first["reading_warnings"][0] and again["reading_warnings"] == first["reading_warnings"]
    assert "read as cp1252" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "read as cp1252" in proxiv("analyze", "a.json", "--format=latex")


def test_several_outcomes_are_compared_saved_and_exported(file, tmp_path):
    sample().assign(doubled=lambda table: 2 * table["outcome"]).to_csv(file, index=False)
    more = ["--outcome=doubled", "--outcome-unit=kg", "--outcome-unit=", "--repeats=1", "--confirm=randomised=no"]
    files = ["--save=a.json", "--report=r.html", "--export=out"]
    found = json.loads(proxiv("analyze", file, *FLAGS, *more, *files, "--format=json"))
    once, twice = (run["estimates"]["piv"]["estimate"] for run in found["runs"].values())
    assert list(found["comparison"]) == ["outcome", "doubled"] and twice == pytest.approx(2 * once)
    assert json.loads(proxiv("analyze", "a.json", "--run=doubled", "--format=json")) == found["runs"]["doubled"]
    roles = px.reopen("a.json").roles
    assert (roles.outcome_unit, roles.confirmed) == ("kg", {"randomised": False})
    assert "one of 2 analyses" in (tmp_path / "r_2_doubled.html").read_text(encoding="utf-8")
    for folder in ("out", "out/1_outcome"):
        assert {".svg", ".png", ".docx", ".tex"} <= {path.suffix for path in (tmp_path / folder).iterdir()}

    proxiv("analyze", "a.json", "--run=doubled", "--seed=5", "--save=b.json")
    saved = SavedRuns.from_json((tmp_path / "b.json").read_bytes())
    assert ([run.settings.seed for run in saved.runs.values()], saved.tried) == ([0, 5], 3)


def test_two_arms_a_dose_and_gaps_without_proxies(file):
    table = sample().assign(outcome=lambda table: table["outcome"].mask(table.index % 7 == 0))
    arms = table.assign(assigned=table["assigned"].map({0: "control", 1: "treatment"}), treated=3 * table["treated"])
    pd.concat([arms, arms.head(90).assign(assigned="letter")]).assign(
        treated=lambda table: table["treated"] + table.index % 2
    ).to_csv(file, index=False)
    command = ["analyze", file, *FLAGS[:3], "--repeats=1", "--format=json", "--missing=adjust"]
    assert "--treated-from" in proxiv(*command, status=2)
    assert "--keep" in proxiv(*command, "--treated-from=3", status=2)
    found = json.loads(proxiv(*command, "--treated-from=3", "--keep=assigned=control|treatment"))
    roles = px.Roles(outcome="outcome", treatment="treated", instrument="assigned")
    expected = px.analyze(table, roles, px.Settings(repeats=1, missing="adjust"))
    assert found["answer"]["kind"] == "bounds"
    pd.testing.assert_frame_equal(estimates(found), expected.estimates)


def test_the_flags_for_further_roles_reach_the_saved_analysis(file):
    table = sample().assign(count=2, earlier=lambda table: table["proxy_w"] ** 2, doubled=lambda t: 2 * t["outcome"])
    table.assign(treated=table["treated"].where(table["assigned"] == 1)).to_csv(file, index=False)
    more = ["--outcome=doubled", "--baseline=proxy_w", "--baseline=", "--placebo=earlier", "--trait=drive"]
    design = ["--weights=count", "--weights-are-counts", "--blank-controls-untreated", "--repeats=1"]
    found = json.loads(proxiv("analyze", file, *FLAGS, *more, *design, "--save=a.json", "--format=json"))
    first, second = (run.roles for run in SavedRuns.from_json(Path("a.json").read_bytes()).runs.values())
    assert (first.baseline, second.baseline, first.placebos, first.trait) == ("proxy_w", None, ("earlier",), "drive")
    assert found["runs"]["outcome"]["n_used"] == 1200
    assert "its own roles" in proxiv("analyze", "a.json", "--weights-are-counts", status=2)


def files_under(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("data", "flags"),
    [
        ("estimates.csv", ["--export=."]),
        ("estimates.csv", ["--export=absent/.."]),
        ("out/balance.csv", ["--export=linked"]),
        ("out/comparison.csv", ["--export=out", "--outcome=covariate2"]),
        ("out/2_covariate2/estimates.csv", ["--export=out", "--outcome=covariate2"]),
        ("out/1_0/estimates.csv", ["--export=out", "--by=half"]),
        ("r[1]_1_outcome.csv", ["--report=r[1].csv", "--outcome=covariate2"]),
        ("study.csv", ["--report=out/../study.csv"]),
        ("study.csv", ["--save=soft"]),
        ("study.csv", ["--save=hard"]),
        ("study.csv", ["--save=same", "--report=./same"]),
    ],
)
def test_no_output_overwrites_an_input_or_another_output(file, tmp_path, data, flags):
    for folder in ("out", Path(data).parent):
        Path(folder).mkdir(parents=True, exist_ok=True)
    sample().assign(covariate2=range(600), half=[0, 1] * 300).to_csv(data, index=False)
    Path("linked").symlink_to("out")
    Path("soft").symlink_to(data)
    Path("hard").hardlink_to(data)
    before = files_under(tmp_path)
    with mock.patch("proxiv_ui.cli.analyze.workspace_for", side_effect=AssertionError("refused too late")):
        assert "would overwrite" in proxiv("analyze", data, *FLAGS, "--save=new.json", *flags, status=2)
    assert files_under(tmp_path) == before


def test_a_saved_analysis_is_updated_in_place_with_all_its_runs_or_not_at_all(file, tmp_path):
    sample().assign(second=range(600)).to_csv(file, index=False)
    proxiv("analyze", file, *FLAGS[:3], "--outcome=second", "--method=wald", "--repeats=1", "--save=a.json")
    Path("a.json").chmod(0o640)
    Path("link.json").symlink_to("a.json")
    command = ["analyze", "a.json", "--run=second", "--seed=5", "--save=link.json"]
    before = files_under(tmp_path)
    with mock.patch("os.fsync", side_effect=OSError(28, "No space left on device")):
        assert "No space left" in proxiv(*command, status=2)
    assert files_under(tmp_path) == before
    proxiv(*command)
    saved = SavedRuns.from_json(Path("a.json").read_bytes())
    assert {name: run.settings.seed for name, run in saved.runs.items()} == {"outcome": 0, "second": 5}
    assert Path("link.json").is_symlink() and Path("a.json").stat().st_mode & 0o777 == 0o640
    assert files_under(tmp_path).keys() == before.keys()


def test_a_saved_analysis_and_kept_replications_are_inputs_too(file, tmp_path):
    proxiv("analyze", file, *FLAGS, "--repeats=1", "--save=a.json")
    simulate = ["simulate", "--n=200", "--method=wald", "--workers=1", "--replications=1"]
    proxiv(*simulate, "--output=kept.jsonl")
    before = files_under(tmp_path)
    assert "overwrite the saved analysis" in proxiv("analyze", file, "--analysis=a.json", "--report=a.json", status=2)
    assert "would overwrite" in proxiv("analyze", "a.json", "--save=a.json", "--report=a.json", status=2)
    assert "overwrite the data file" in proxiv("analyze", "a.json", f"--report={file}", status=2)
    assert "would overwrite" in proxiv(*simulate, "--output=kept.jsonl", f"--figure={tmp_path}/kept.jsonl", status=2)
    assert file in proxiv(*simulate, f"--output={file}", status=2)
    assert files_under(tmp_path) == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([*FLAGS, "--subgroups=covariat"], "The covariates are 'covariate'"),
        ([*FLAGS[:3], "--subgroups=covariate"], "Use --by"),
        ([*FLAGS, "--by=sexx"], "no column 'sexx'"),
        ([*FLAGS, "--by=treated"], "before assignment"),
        ([*FLAGS, "--by=covariate", "--outcome=propensity"], "splits one run"),
    ],
)
def test_a_slip_in_the_groups_is_refused_before_any_fit(file, flags, message):
    with mock.patch("proxiv_core.analysis.repeated_cross_fits", side_effect=AssertionError("refused too late")):
        assert message in proxiv("analyze", file, *flags, status=2)


def test_groups_are_analysed_apart_without_proxies(file, tmp_path):
    table = sample().assign(sex=["f", "=m"] * 300)
    table.to_csv(file, index=False)
    command = ["analyze", file, *FLAGS[:3], "--by=sex", "--repeats=1", "--method=wald"]
    found = json.loads(proxiv(*command, "--format=json", "--report=r.html"))
    roles = px.Roles(outcome="outcome", treatment="treated", instrument="assigned")
    alone = px.analyze(table[table["sex"] == "f"], roles, px.Settings(repeats=1), ["wald"])
    assert found["runs"]["f"]["late"]["estimate"] == pytest.approx(alone.late.estimate)
    assert "one of 3 analyses" in (tmp_path / "r_2_f.html").read_text(encoding="utf-8")
    assert "Difference" in proxiv(*command) and "\n'=m," in proxiv(*command, "--format=csv")


def test_an_interrupted_analysis_fails(file):
    with mock.patch("proxiv_core.saved.running.analyze_in", side_effect=KeyboardInterrupt):
        proxiv("analyze", file, *FLAGS, status=130)


def test_the_list_of_commands_imports_no_numerical_library():
    code = (
        "import sys; from proxiv_ui.cli import program; program(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    words = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True).stdout.split()
    assert "simulate" in words and not {"numpy", "pandas", "streamlit"} & set(words)


def test_labels_and_a_supposition_are_printed_and_saved_and_make_no_new_run(file):
    sample().assign(**{"age=group": [">=65", "young"] * 300}).to_csv(file, index=False)
    plain = ["analyze", file, *FLAGS[:3], "--method=wald", "--repeats=1", "--covariate=age=group"]
    before = json.loads(proxiv(*plain, "--format=json", "--save=a.json"))
    hers = ["--suppose-effect", "-1:0.5", "--label=outcome=Pay = wage", "--level-label=age=group=>=65=Retired"]
    after = json.loads(proxiv("analyze", "a.json", *hers, "--format=json", "--save=a.json"))
    assert after["table"] == before["table"] and before["supposition"] is None
    assert SavedRuns.from_json(Path("a.json").read_text()).tried == 1

    # ATE = ITT + (1 − p)e, at each end of the range.
    itt, share = after["intention_to_treat"]["estimate"], after["diagnostics"]["complier_share"]["estimate"]
    ends = [after["supposition"][end] for end in ("ate_low", "ate_high")]
    assert ends == pytest.approx([itt - (1 - share), itt + 0.5 * (1 - share)])
    text = " ".join(proxiv("analyze", "a.json", "--by=age=group").split())
    assert "Pay = wage" in text and "Retired" in text and "age=group = young" in text and "between −1 and 0.5" in text
    assert "'Salary'" in proxiv("analyze", "a.json", "--outcome-label=Salary")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--suppose-ratio=0,5"], "a range such as 0:2"),
        (["--suppose-ratio=nan"], "cannot be 'nan'"),
        (["--suppose-effect=0:1:2"], "cannot be '0:1:2'"),
        (["--suppose-ratio=1", "--suppose-effect=1"], "Give only one"),
        (["--suppose-effect=5"], "such as 0.05 for 5 percentage points"),
        (["--label=outcom=Pay"], "does not start with a column"),
        (["--level-label=treated=2=Twice"], "There are '0', '1'"),
    ],
)
def test_a_bad_supposition_or_label_is_refused_before_the_fitting(file, flags, message):
    sample().assign(outcome=lambda table: 1 * (table["outcome"] > 1)).to_csv(file, index=False)
    assert message in proxiv("analyze", file, *FLAGS, *flags, status=2)


def test_the_groups_of_a_saved_analysis_warn_of_a_changed_coding(tmp_path):
    data, saved = tmp_path / "trial.csv", tmp_path / "analysis.json"
    sample(600).assign(sex=["f", "m"] * 300).to_csv(data, index=False)
    roles = ["--outcome", "outcome", "--treatment", "treated", "--instrument", "assigned", "--method", "wald"]
    proxiv("analyze", data, *roles, "--save", saved)
    assert "coding_changed" not in proxiv("analyze", saved, "--by", "sex")
    stored = json.loads(saved.read_text())
    stored["codings"]["treated"] = "0"
    saved.write_text(json.dumps(stored))
    assert "coding_changed" in proxiv("analyze", saved, "--by", "sex")
