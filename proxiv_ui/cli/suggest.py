"""`proxiv suggest`: search the candidates for proxies, and print the flags that give them to `proxiv analyze`."""

import json
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from proxiv_core.formatting import quoted
from proxiv_core.reporting.files.csv_text import csv_text
from proxiv_core.reporting.files.plain_text import wrapped
from proxiv_core.saved import is_simulated_name, unused_name
from proxiv_core.saved.running import read_file
from proxiv_core.selection import Search, search
from proxiv_core.selection.finder import WITHOUT_PROXIES
from proxiv_core.selection.pairs import Pair
from proxiv_core.study import Roles
from proxiv_core.study.role_table import ROLES, SIDES
from proxiv_core.study.roles import QUESTIONS
from proxiv_core.tables import load, prepare
from proxiv_ui.cli import arguments, given, options

_MOST_PAIRS_LISTED = 5


@options.with_role_flags(but=("outcome", *SIDES, "placebos"))
def suggest(
    file: Annotated[Path, typer.Argument(help="The data.")],
    *,
    candidate: Annotated[list[str] | None, options.flag("Recorded before assignment. Repeat for each.")] = None,
    outcome: Annotated[str | None, options.flag("Optional, and never read.")] = None,
    columns: dict[str, Any],
    weights_are_counts: options.WeightsAreCounts = False,
    blank_controls_untreated: options.BlankControlsUntreated = False,
    categorical: options.Categorical = None,
    counts_as_one: options.CountsAsOne = None,
    read: options.Read = None,
    keep: options.Keep = None,
    treated_from: options.TreatedFrom = None,
    treated_levels: options.TreatedLevels = None,
    output_format: options.TableFormat = "text",
) -> None:
    """Recommend proxies from among candidates, without reading the outcome."""
    loaded = load(read_file(file), file.name, given.read_options(read))
    step_flags = given.StepFlags(keep, treated_from, treated_levels)
    steps, treatment = given.steps(step_flags, loaded.table.columns, columns["treatment"])
    table = prepare(loaded.table, steps)
    roles = Roles(
        outcome=outcome or unused_name("outcome", table),
        **given.role_fields(columns | {"treatment": treatment}),
        weights_are_counts=weights_are_counts,
        blank_controls_untreated=blank_controls_untreated,
        categorical=categorical or (),
        counts_as_one=arguments.pairs("--counts-as-one", counts_as_one),
    )
    for caution in loaded.cautions:
        print(f"Warning: {caution}", file=sys.stderr)
    findings = search(table, roles, candidate or [])
    verdict = findings.verdict if findings.recommended else WITHOUT_PROXIES.after(findings.verdict, "command")

    if output_format == "text":
        paragraphs = ["Simulated data."] if is_simulated_name(file.name) else []
        paragraphs += [wrapped(verdict), *_details(findings, roles)]
        print("\n\n".join(filter(None, paragraphs)))
    elif output_format == "csv":
        print(csv_text(findings.table(), index=False), end="")
        print(verdict, *_unused_candidates(findings), sep="\n", file=sys.stderr)
    else:
        print(_as_json(findings, verdict))


def _as_json(findings: Search, verdict: str) -> str:
    pairs = findings.table()
    frames = {"suggested": pairs, "rejected": pd.DataFrame(pairs.attrs["rejected"])}
    records = {name: json.loads(frame.to_json(orient="records")) for name, frame in frames.items()}
    return json.dumps(pairs.attrs | {"verdict": verdict} | records, indent=2, ensure_ascii=False)


def _details(findings: Search, roles: Roles) -> list[str]:
    """Paragraphs on the recommendation and how to take it, on the candidates not used, and on the single pairs."""
    paragraphs = []
    recommended = findings.recommended
    if recommended:
        paragraphs += [
            _bullets(list(findings.evidence().values())),
            _how_to_use("them", recommended.treatment_side, recommended.outcome_side, findings, roles),
            _what_to_argue(roles),
        ]
    paragraphs.append("\n".join(map(wrapped, _unused_candidates(findings))))
    paragraphs.append(_table_of_pairs("Pairs that could serve alone", findings.suggested))
    if findings.suggested:
        treatment_proxy, outcome_proxy = findings.suggested[0].names
        if not recommended or set(recommended.names) != {treatment_proxy, outcome_proxy}:
            which = "only the first of those pairs"
            paragraphs.append(_how_to_use(which, [treatment_proxy], [outcome_proxy], findings, roles))
    paragraphs.append(_table_of_pairs("Pairs that could not", findings.rejected))
    return paragraphs


def _how_to_use(
    which: str, treatment_side: Sequence[str], outcome_side: Sequence[str], findings: Search, roles: Roles
) -> str:
    columns_by_flag = {
        ROLES["treatment_proxies"].flag: treatment_side,
        ROLES["outcome_proxies"].flag: outcome_side,
        ROLES["baseline"].flag: [roles.baseline] if roles.baseline else [],
        "--suggested-from": findings.candidates,
    }
    words = []
    for flag, names in columns_by_flag.items():
        for name in names:
            words += [flag, name]
    covariates_too = [name for name in (*treatment_side, *outcome_side) if name in roles.covariates]
    also = f", and leave out --covariate for {quoted(covariates_too)}" if covariates_too else ""
    return f"To use {which}, give proxiv analyze these flags{also}:\n  {shlex.join(words)}"


def _what_to_argue(roles: Roles) -> str:
    lead = (
        "The data cannot show that these measure what links compliance to benefit. Name that latent trait with "
        "--trait, and answer the questions below with --confirm QUESTION=yes|no. The result says which you skipped."
    )
    if not roles.baseline:
        lead += " If a candidate is the outcome measured earlier, name it with --baseline and search again."
    questions = [f"{name}: {question}" for name, question in QUESTIONS.items() if name != "randomised"]
    return f"{wrapped(lead)}\n{_bullets(questions)}"


def _unused_candidates(findings: Search) -> list[str]:
    return [
        *(f"Set aside: '{name}'. {reason}" for name, reason in findings.set_aside.items()),
        *(f"Left out: '{name}'. {reason}" for name, reason in findings.left_out.items()),
        *findings.ties,
    ]


def _table_of_pairs(title: str, pairs: list[Pair]) -> str:
    if not pairs:
        return ""
    if len(pairs) > _MOST_PAIRS_LISTED:
        title += f" (the first {_MOST_PAIRS_LISTED}; --format json has {len(pairs)})"
    rows = [
        (*pair.names, f"{pair.proxy_f:,.1f}", pair.noise.sign, f"{pair.missing_share:.0%}", pair.status)
        for pair in pairs[:_MOST_PAIRS_LISTED]
    ]
    columns = ["treatment side", "outcome side", "F", "shared noise", "missing", "verdict"]
    return f"{title}:\n{pd.DataFrame(rows, columns=columns).to_string(index=False)}"


def _bullets(sentences: list[str]) -> str:
    return "\n".join(wrapped(f"- {sentence}", indent="  ") for sentence in sentences)
