"""A short Python script that reproduces an analysis."""

from dataclasses import fields, is_dataclass
from typing import Any

from proxiv_core.inference.supposition import Supposition
from proxiv_core.saved import SavedAnalysis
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
    """Users' text enters only as Python literals. Every setting is spelt out, in case a default changes."""
    steps = "".join(f"    px.{step!r},\n" for step in saved.steps)
    return _TEMPLATE.format(
        version=__version__,
        name=saved.file_name,
        sha256=saved.sha256,
        options=f"px.{saved.options!r}",
        steps=f"table = px.prepare(table, [\n{steps}])\n" if steps else "",
        roles=_call(saved.roles),
        settings=_call(saved.settings),
        methods=list(saved.methods),
        supposition=_supposing(saved.supposition),
    )


def _supposing(supposition: Supposition | None) -> str:
    if supposition is None:
        return ""
    [(name, amount)] = supposition.arguments.items()
    return _SUPPOSING.format(argument=f"{name}={amount!r}")


def _call(value: Any, indent: str = "") -> str:
    if not is_dataclass(value):
        return repr(list(value) if isinstance(value, tuple) else value)
    given = {field.name: getattr(value, field.name) for field in fields(value)}
    lines = [
        f"{indent}    {name}={_call(item, indent + '    ')},\n"
        for name, item in given.items()
        if item not in (None, (), {})
    ]
    return f"px.{type(value).__name__}(\n{''.join(lines)}{indent})"
