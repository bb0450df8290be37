"""A short Python script that reproduces an analysis."""

from dataclasses import fields, is_dataclass
from typing import Any

from proxiv_core.inference.supposition import Supposition
from proxiv_core.saved import SavedAnalysis
from proxiv_core.tables import Step
from proxiv_core.version import __version__

_TEMPLATE = '''\
"""Reproduces an analysis made with ProxIV {version}. Run it beside the data file, or give the file's path."""

import hashlib
import sys
from pathlib import Path

import proxiv_core as px

path = Path(sys.argv[1] if len(sys.argv) > 1 else {name!r})
if hashlib.sha256(path.read_bytes()).hexdigest() != {sha256!r}:
    sys.exit(f"{{path}} is not the file that was analysed.")

table = px.read_table(path, {options})
{steps}roles = {roles}
settings = {settings}
result = px.analyze(table, roles, settings, methods={methods!r})

# The words go to standard error, so that standard output is a plain CSV table.
print(result.answer.sentence, file=sys.stderr)
{supposition}print(result.table().to_string(), file=sys.stderr)
for warning in result.warnings:
    print("Warning:", warning.message, file=sys.stderr)
print(result.estimates.to_csv(lineterminator="\\n"), end="")
'''
_SUPPOSING = """\
supposed = result.suppose({argument})
print("Under the analyst's supposition about noncompliers ({argument}), which is not a finding:", file=sys.stderr)
print(f"in stored units, the ATE's 95% interval is {{supposed.ci_low:g}} to {{supposed.ci_high:g}}.", file=sys.stderr)
"""


def reproducing_script(saved: SavedAnalysis) -> str:
    """The script's text. Every setting is spelt out, in case a default changes.

    Users' text enters only as Python literals, so that no column name can become code.
    """
    return _TEMPLATE.format(
        version=__version__,
        name=saved.file_name,
        sha256=saved.sha256,
        options=f"px.{saved.options!r}",
        steps=_preparing(saved.steps),
        roles=_as_code(saved.roles),
        settings=_as_code(saved.settings),
        methods=list(saved.methods),
        supposition=_supposing(saved.supposition),
    )


def _preparing(steps: tuple[Step, ...]) -> str:
    if not steps:
        return ""
    lines = "".join(f"    px.{step!r},\n" for step in steps)
    return f"table = px.prepare(table, [\n{lines}])\n"


def _supposing(supposition: Supposition | None) -> str:
    if supposition is None:
        return ""
    [(name, amount)] = supposition.arguments.items()
    return _SUPPOSING.format(argument=f"{name}={amount!r}")


def _as_code(value: Any, indent: str = "") -> str:
    """Python that makes the value. A dataclass becomes a call, with a line for each field that is not empty."""
    if isinstance(value, tuple):
        return repr(list(value))
    if not is_dataclass(value):
        return repr(value)
    inner_indent = indent + "    "
    lines = []
    for field in fields(value):
        argument = getattr(value, field.name)
        if argument not in (None, (), {}):
            lines.append(f"{inner_indent}{field.name}={_as_code(argument, inner_indent)},\n")
    return f"px.{type(value).__name__}(\n{''.join(lines)}{indent})"
