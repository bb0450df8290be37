"""`proxiv analyze`."""

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from tqdm import tqdm

import proxiv_core as px
from proxiv_core.estimators.methods import METHODS, choose_methods
from proxiv_core.reporting import tables
from proxiv_core.saved import SavedAnalysis, digest, is_simulated_name
from proxiv_core.study.columns import as_number
from proxiv_core.tables import Loaded, load
from proxiv_ui.cli import arguments


class Format(StrEnum):
    text = "text"
    csv = "csv"
    json = "json"
    latex = "latex"


def _option(meaning: str, *names: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar, show_default=False)


def analyze(
    file: Annotated[Path, typer.Argument(help="The data; or a saved analysis, whose data lie beside it.")],
    outcome: Annotated[str | None, _option("What the treatment might change.")] = None,
    treatment: Annotated[str | None, _option("What people received.")] = None,
    instrument: Annotated[str | None, _option("The random nudge.")] = None,
    treatment_proxy: Annotated[list[str] | None, _option("Repeat for several.")] = None,
    outcome_proxy: Annotated[list[str] | None, _option("Repeat for several.")] = None,
    covariate: Annotated[list[str] | None, _option("Repeat for several.")] = None,
    strata: Annotated[list[str] | None, _option("Randomisation was within these. Repeat for several.")] = None,
    propensity: Annotated[str | None, _option("The known chance of the nudge.", metavar="NUMBER|COLUMN")] = None,
    cluster: Annotated[str | None, _option("Rows assigned or sampled together.")] = None,
    weights: Annotated[str | None, _option("Sampling weights.")] = None,
    categorical: Annotated[list[str] | None, _option("A numeric column of mere labels. Repeat for several.")] = None,
    counts_as_one: Annotated[list[str] | None, _option("The level that is 1.", metavar="COLUMN=LEVEL")] = None,
    read: Annotated[
        list[str] | None, _option("A reading option, such as decimal=, or sheet=Wave2.", metavar="NAME=VALUE")
    ] = None,
    method: Annotated[list[str] | None, _option(f"{', '.join(METHODS)}. All by default.", metavar="NAME")] = None,
    paper: Annotated[bool, typer.Option("--paper", help="Fit as Yao and Yin did.")] = False,
    learner: Annotated[str | None, _option("fast, neural or boosting.", metavar="NAME")] = None,
    seed: Annotated[int | None, _option("0 by default.", metavar="N")] = None,
    folds: Annotated[int | None, _option("5 by default.", metavar="N")] = None,
    repeats: Annotated[int | None, _option("5 by default.", metavar="N")] = None,
    analysis: Annotated[Path | None, _option("A saved analysis to run on the data.", metavar="JSON")] = None,
    output_format: Annotated[Format, typer.Option("--format")] = Format.text,
    diagnostics: Annotated[bool, typer.Option("--diagnostics", help="Print every diagnostic.")] = False,
    subgroups: Annotated[list[str] | None, _option("Print the ATE by this covariate. Repeat for several.")] = None,
    report: Annotated[Path | None, _option("Write the HTML report here.", metavar="PATH")] = None,
    save: Annotated[Path | None, _option("Save the analysis here.", metavar="PATH")] = None,
) -> None:
    """Estimate everyone's effect and the compliers' from a data file."""
    roles: dict[str, Any] = {
        "outcome": outcome,
        "treatment": treatment,
        "instrument": instrument,
        "treatment_proxies": treatment_proxy,
        "outcome_proxies": outcome_proxy,
        "covariates": covariate,
        "strata": strata,
        "propensity": propensity if propensity is None or as_number(propensity) is None else as_number(propensity),
        "cluster": cluster,
        "weights": weights,
        "categorical": categorical,
        "counts_as_one": arguments.pairs("--counts-as-one", counts_as_one),
    }
    if subgroups and output_format != Format.text:
        raise px.InputError("--subgroups prints text. Leave out --format, or use --report.")
    if analysis or file.suffix.lower() == ".json":
        if read or any(value not in (None, [], {}) for value in roles.values()):
            raise px.InputError("A saved analysis brings its own roles and reading options. Leave those flags out.")
        saved = SavedAnalysis.from_json(arguments.read(analysis or file))
        file = file if analysis else file.parent / Path(saved.file_name).name
        loaded = saved.read(arguments.read(file))
    else:
        saved, loaded = _new_analysis(file, px.Roles(**roles), _read_options(read))
    if file.resolve() in [path.resolve() for path in (report, save) if path]:
        raise px.InputError(f"That would overwrite the data file '{file}'. Choose another path.")

    table = saved.table(loaded)
    for caution in loaded.cautions:
        print(f"Warning: {caution}", file=sys.stderr)

    given = {"learner": learner, "seed": seed, "folds": folds, "repeats": repeats}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    settings = replace(px.Settings.paper(saved.settings.seed) if paper else saved.settings, **changes)
    saved = replace(saved, settings=settings, methods=choose_methods(method or saved.methods, settings.folds))
    with tqdm(total=1, bar_format="{l_bar}{bar}|", disable=None, leave=False) as bar:
        result = px.analyze(
            table, saved.roles, settings, saved.methods, progress=lambda done, _: bar.update(done - bar.n)
        )

    if output_format == Format.text:
        print(tables.as_text(result, diagnostics), end="")
        for name in subgroups or []:
            print(f"\n{tables.text_table(result.diagnostics.subgroups(name))}")
    else:
        _export(result, output_format, saved, loaded.cautions)
    if report:
        arguments.write(report, px.report(result, provenance=saved.provenance(), reading_warnings=loaded.cautions))
    if save:
        arguments.write(save, saved.to_json())


def _new_analysis(file: Path, roles: px.Roles, options: px.ReadOptions) -> tuple[SavedAnalysis, Loaded]:
    data = arguments.read(file)
    loaded = load(data, file.name, options)
    saved = SavedAnalysis(
        file_name=file.name,
        sha256=digest(data),
        simulated=is_simulated_name(file.name),
        options=loaded.options,
        steps=(),
        roles=roles,
        settings=px.Settings(),
        methods=tuple(METHODS),
    )
    return saved, loaded


def _read_options(given: list[str] | None) -> px.ReadOptions:
    options: dict[str, Any] = arguments.pairs("--read", given)
    known = list(vars(px.ReadOptions()))
    for name, text in options.items():
        if name not in known:
            raise px.InputError(f"--read has no option '{name}'. Choose from {', '.join(known)}.")
        options[name] = {
            "header_row": int(text) if text.isdecimal() else text,
            "missing": tuple(text.split("|")),
            "value_labels": {"true": True, "false": False}.get(text.lower(), text),
            "delimiter": text.replace("\\t", "\t"),
        }.get(name, text)
    return px.ReadOptions(**options)


def _export(result: px.Result, output_format: Format, saved: SavedAnalysis, reading_warnings: tuple[str, ...]) -> None:
    if output_format == Format.json:
        print(tables.as_json(result, reading_warnings), end="")
        return
    is_csv = output_format == Format.csv
    print(tables.as_csv(result) if is_csv else tables.as_latex(result, saved, reading_warnings), end="")
    for caution in result.warnings:
        print(f"Warning ({caution.code}): {caution.message}", file=sys.stderr)
