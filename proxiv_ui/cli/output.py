"""What `proxiv analyze` prints and writes, for one run or several."""

import glob
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from proxiv_core.reporting.files import comparison_files, exports, submission
from proxiv_core.reporting.files.html_report import report_for
from proxiv_core.reporting.tables.side_by_side import headings_of
from proxiv_core.reporting.text.worded_warnings import warnings_of
from proxiv_core.result import Result
from proxiv_core.saved import SavedAnalysis
from proxiv_ui.cli import arguments

_ANY_FILE_STEM = "[0-9]*_*"  # a glob for whatever `_file_stems` may give
_LONGEST_NAME_IN_FILE_STEM = 60
_COMPARISON_FORMATS = {
    "text": comparison_files.as_text,
    "csv": comparison_files.as_csv,
    "json": comparison_files.as_json,
    "latex": comparison_files.as_latex,
}


class Batch(NamedTuple):
    """The results of one call and the analyses behind them, both by a run's name or a group's level.

    Several runs are a comparison, and so are the groups of --by, even if only one of them could be analysed.
    """

    results: dict[Any, Result]
    analyses: dict[Any, SavedAnalysis]
    is_comparison: bool


def check_paths(
    inputs: dict[str, Path | None], report: Path | None, save: Path | None, folder: Path | None, is_comparison: bool
) -> None:
    """Refuse any output that cannot be written or would overwrite an input, before the fitting, which may take minutes.

    In a comparison each result gets a numbered report and folder, so any existing ones of that form are checked.
    """
    outputs = [path for path in (report, save) if path]
    for path in outputs:
        arguments.check_folder_of(path)
    if report and is_comparison:
        outputs += report.parent.glob(f"{glob.escape(report.stem)}_{_ANY_FILE_STEM}{glob.escape(report.suffix)}")
    if folder:
        if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
            raise arguments.cannot_write(folder, "a file is in the way, and --export takes a folder")
        result_folders = folder.resolve().glob(_ANY_FILE_STEM) if is_comparison else [folder]
        outputs += [result_folder / name for result_folder in result_folders for name in submission.RESULT_FILES]
        if is_comparison:
            outputs += [folder / name for name in submission.COMPARISON_FILES]
    arguments.check_outputs(outputs, inputs)


def show(batch: Batch, output_format: str, diagnostics: bool, subgroups: list[str]) -> None:
    """Print the result or the comparison, and then what else was asked for about each result."""
    if batch.is_comparison:
        print(_COMPARISON_FORMATS[output_format](batch.results, batch.analyses), end="")
    else:
        [(name, result)] = batch.results.items()
        print(_one_result(result, batch.analyses[name], output_format, diagnostics), end="")

    for (name, result), heading in zip(batch.results.items(), headings_of(batch.results), strict=True):
        if batch.is_comparison and output_format == "text" and (diagnostics or subgroups):
            print(f"\n== {heading} ==\n{exports.as_text(result, diagnostics)}", end="")
        for column in subgroups:
            print(f"\n{exports.subgroups_text(result, column)}", end="")
        if output_format in ("csv", "latex"):  # these usually go to a file, unread
            where = f" in '{name}'" if batch.is_comparison else ""
            for warning in warnings_of(result, "command"):
                print(f"Warning ({warning.code}){where}: {warning.text}", file=sys.stderr)


def _one_result(result: Result, saved: SavedAnalysis, output_format: str, diagnostics: bool) -> str:
    match output_format:
        case "json":
            return exports.as_json(result)
        case "csv":
            return exports.as_csv(result)
        case "latex":
            return exports.as_latex(result, saved)
    return exports.as_text(result, diagnostics)


def write_files(batch: Batch, runs_tried: int, report_path: Path | None, folder: Path | None) -> None:
    """Write the report and the exports. In a comparison, each result has a report and a folder named after it."""
    for (name, result), stem in zip(batch.results.items(), _file_stems(batch.results), strict=True):
        saved = batch.analyses[name]
        if report_path:
            path = report_path.with_stem(f"{report_path.stem}_{stem}") if batch.is_comparison else report_path
            arguments.write(path, report_for("command", result, saved.provenance(), runs_tried))
        if folder:
            result_folder = folder / stem if batch.is_comparison else folder
            _fill(result_folder, submission.result_files(result, saved, runs_tried))
    if folder and batch.is_comparison:
        _fill(folder, submission.comparison_files(batch.results, batch.analyses))


def _fill(folder: Path, files: submission.Files) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise arguments.cannot_write(folder, error.strerror) from error
    for name, make_content in files.items():
        arguments.write(folder / name, make_content())


def _file_stems(names: Iterable[object]) -> list[str]:
    """A file name for each result. They are numbered, since two names may differ only in case or punctuation."""
    stems = []
    for number, name in enumerate(names, 1):
        safe_name = re.sub(r"\W+", "_", str(name))[:_LONGEST_NAME_IN_FILE_STEM].strip("_")
        stems.append(f"{number}_{safe_name}")
    return stems
