"""`proxiv suggest`."""

import json
import shlex
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from proxiv_core.formatting import quoted
from proxiv_core.reporting.files.csv_text import csv_text
from proxiv_core.saved import is_simulated_name, unused_name
from proxiv_core.selection import Search, search
from proxiv_core.selection.finder import WITHOUT_PROXIES
from proxiv_core.selection.pairs import Pair
from proxiv_core.study import Roles
from proxiv_core.study.role_table import ROLES, SIDES
from proxiv_core.study.roles import QUESTIONS
from proxiv_core.tables import load, prepare
from proxiv_ui.cli import arguments, given, options

_MOST_LISTED = 5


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
    loaded = load(arguments.read(file), file.name, given.read_options(read))
    steps, treatment = given.steps(loaded.table, columns["treatment"], keep, treated_from, treated_levels)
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
    found = search(table, roles, candidate or [])
    verdict = found.verdict if found.recommended else WITHOUT_PROXIES.after(found.verdict, "command")

    if output_format == "text":
        simulated = ["Simulated data."] if is_simulated_name(file.name) else []
        print("\n\n".join(filter(None, [*simulated, _wrapped(verdict), *_details(found, roles)])))
    elif output_format == "csv":
        print(csv_text(found.table(), index=False), end="")
        print(verdict, *_unused(found), sep="\n", file=sys.stderr)
    else:
        pairs = found.table()
        frames = {"suggested": pairs, "rejected": pd.DataFrame(pairs.attrs["rejected"])}
        records = {name: json.loads(frame.to_json(orient="records")) for name, frame in frames.items()}
        print(json.dumps(pairs.attrs | {"verdict": verdict} | records, indent=2, ensure_ascii=False))


def _details(found: Search, roles: Roles) -> list[str]:
    """Paragraphs: the recommendation and how to take it, then what was not used, then the single pairs."""
    parts = []
    if best := found.recommended:
        parts += [
            _bullets(list(found.evidence().values())),
            _adopting("them", best.treatment_side, best.outcome_side, found, roles),
            _argument(roles),
        ]
    parts += ["\n".join(map(_wrapped, _unused(found))), _listing("Pairs that could serve alone", found.suggested)]
    for pair in found.suggested[:1]:
        if not best or set(best.names) != set(pair.names):
            parts.append(_adopting("only the first of those pairs", pair.names[:1], pair.names[1:], found, roles))
    return [*parts, _listing("Pairs that could not", found.rejected)]


def _adopting(
    what: str, treatment_side: Sequence[str], outcome_side: Sequence[str], found: Search, roles: Roles
) -> str:
    named = {
        ROLES["treatment_proxies"].flag: treatment_side,
        ROLES["outcome_proxies"].flag: outcome_side,
        ROLES["baseline"].flag: [roles.baseline] if roles.baseline else [],
        "--suggested-from": found.candidates,
    }
    flags = shlex.join(word for flag, names in named.items() for name in names for word in (flag, name))
    leaving = [name for name in (*treatment_side, *outcome_side) if name in roles.covariates]
    also = f", and leave out --covariate for {quoted(leaving)}" if leaving else ""
    return f"To use {what}, give proxiv analyze these flags{also}:\n  {flags}"


def _argument(roles: Roles) -> str:
    lead = (
        "The data cannot show that these measure what links compliance to benefit. Name that latent trait with "
        "--trait, and answer these with --confirm QUESTION=yes|no; the answer says which you skipped."
    )
    if not roles.baseline:
        lead += " If a candidate is the outcome measured earlier, name it with --baseline and search again."
    questions = [f"{name}: {question}" for name, question in QUESTIONS.items() if name != "randomised"]
    return f"{_wrapped(lead)}\n{_bullets(questions)}"


def _unused(found: Search) -> list[str]:
    return [
        *(f"Set aside: '{name}'. {reason}" for name, reason in found.set_aside.items()),
        *(f"Left out: '{name}'. {reason}" for name, reason in found.left_out.items()),
        *found.ties,
    ]


def _listing(title: str, pairs: list[Pair]) -> str:
    if not pairs:
        return ""
    rows = [
        (*pair.names, f"{pair.proxy_f:,.1f}", pair.noise.sign, f"{pair.missing_share:.0%}", pair.status)
        for pair in pairs[:_MOST_LISTED]
    ]
    columns = ["treatment side", "outcome side", "F", "shared noise", "missing", "verdict"]
    more = f" (the first {_MOST_LISTED}; --format json has {len(pairs)})" if len(pairs) > _MOST_LISTED else ""
    return f"{title}{more}:\n{pd.DataFrame(rows, columns=columns).to_string(index=False)}"


def _bullets(sentences: list[str]) -> str:
    return "\n".join(_wrapped(f"- {sentence}", "  ") for sentence in sentences)


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, 100, subsequent_indent=indent, break_on_hyphens=False)
