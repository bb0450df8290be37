"""What `proxiv analyze` prints and writes, for one run or several."""

import glob
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from proxiv_core.reporting.files import comparison_files, exports, submission
from proxiv_core.reporting.files.html_report import report_for
from proxiv_core.reporting.tables.side_by_side import headings_of
from proxiv_core.reporting.text.worded_warnings import warnings_of
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_core.tables import Loaded
from proxiv_ui.cli import arguments

# Keyed by a run's name, or by a group's level.
Results = dict[Any, Result]
Shown = dict[Any, tuple[SavedAnalysis, Loaded]]

_NUMBERED = "[0-9]*_*"  # whatever `_file_stems` may give


def check_paths(
    inputs: dict[str, Path | None], report: Path | None, save: Path | None, folder: Path | None, several: bool
) -> None:
    """Before the fitting, which may take minutes. `several` runs or groups each get a numbered report and folder."""
    outputs = [path for path in (report, save) if path]
    for path in outputs:
        arguments.check_folder_of(path)
    if report and several:
        outputs += report.parent.glob(f"{glob.escape(report.stem)}_{_NUMBERED}{glob.escape(report.suffix)}")
    if folder:
        if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
            raise arguments.cannot_write(folder, "a file is in the way, and --export takes a folder")
        folders = folder.resolve().glob(_NUMBERED) if several else [folder]
        outputs += [each / name for each in folders for name in submission.RESULT_FILES]
        if several:
            outputs += [folder / name for name in submission.COMPARISON_FILES]
    arguments.check_outputs(outputs, inputs)


def show(results: Results, runs: Shown, form: str, diagnostics: bool, subgroups: list[str], is_split: bool) -> None:
    is_one = len(results) == 1 and not is_split
    if is_one:
        [(name, result)] = results.items()
        print(_one_result(result, runs[name][0], form, diagnostics), end="")
    else:
        analyses = {name: saved for name, (saved, _) in runs.items()}
        print(getattr(comparison_files, f"as_{form}")(results, analyses), end="")
    for (name, result), heading in zip(results.items(), headings_of(results), strict=True):
        if form == "text" and not is_one and (diagnostics or subgroups):
            print(f"\n== {heading} ==\n{exports.as_text(result, diagnostics)}", end="")
        for column in subgroups:
            print(f"\n{exports.subgroups_text(result, column)}", end="")
        if form in ("csv", "latex"):  # these usually go to a file, unread
            which = "" if is_one else f" in '{name}'"
            for finding in warnings_of(result, "command"):
                print(f"Warning ({finding.code}){which}: {finding.text}", file=sys.stderr)


def _one_result(result: Result, saved: SavedAnalysis, form: str, diagnostics: bool) -> str:
    match form:
        case "json":
            return exports.as_json(result)
        case "csv":
            return exports.as_csv(result)
        case "latex":
            return exports.as_latex(result, saved)
    return exports.as_text(result, diagnostics)


def write_files(
    results: Results, runs: Shown, tried: int, report_path: Path | None, folder: Path | None, is_split: bool
) -> None:
    """With several runs or groups, each has a report and a folder of its own, named after it."""
    is_one = len(results) == 1 and not is_split
    for (name, result), stem in zip(results.items(), _file_stems(results), strict=True):
        saved, _ = runs[name]
        if report_path:
            path = report_path if is_one else report_path.with_stem(f"{report_path.stem}_{stem}")
            arguments.write(path, report_for("command", result, saved.provenance(), tried))
        if folder:
            _fill(folder if is_one else folder / stem, submission.result_files(result, saved, tried))
    if folder and not is_one:
        _fill(folder, submission.comparison_files(results, {name: saved for name, (saved, _) in runs.items()}))


def _fill(folder: Path, files: dict[str, Callable[[], bytes]]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise arguments.cannot_write(folder, error.strerror) from error
    for name, content in files.items():
        arguments.write(folder / name, content())


def _file_stems(names: Iterable[object]) -> list[str]:
    """Numbered, so that they differ even where letter case or punctuation is all that the names differ in."""
    return [f"{number}_" + re.sub(r"\W+", "_", str(name))[:60].strip("_") for number, name in enumerate(names, 1)]
