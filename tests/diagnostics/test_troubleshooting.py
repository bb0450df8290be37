import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_manual_lists_every_warning_and_no_code_that_is_gone():
    listed = set(
        re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", read("docs/troubleshooting.md"), re.MULTILINE)))
    )
    sources = {path: read(path) for path in (ROOT / "proxiv_core").rglob("*.py")}
    given = {
        call.args[0].value
        for path, source in sources.items()
        if "planning" not in path.relative_to(ROOT).parts and re.search(r"Caution\(|Check\(", source)
        for call in ast.walk(ast.parse(source))
        if isinstance(call, ast.Call)
        and getattr(call.func, "id", "") in ("Caution", "Check")
        and isinstance(call.args[0], ast.Constant)
    }
    assert len(given) > 40 and given - listed == set()
    everything = "".join(sources.values())
    assert {code for code in listed if f'"{code}"' not in everything} == set()


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")
