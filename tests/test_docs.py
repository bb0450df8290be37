"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.ui.test_cli import proxiv

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    (tmp_path / "data").mkdir()
    shutil.copy(ROOT / "data/simulated_training.csv", tmp_path / "data")
    trial = pd.DataFrame({"age": [30, 2001, -99], "sessions": [0, 1, 2]})
    trial.to_excel(tmp_path / "trial.xlsx", sheet_name="Wave 2", index=False)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "code", [code for page in PAGES for code in blocks(page, "python")], ids=lambda code: code[-30:]
)
def test_python_examples(code, readers_folder):
    names = {}
    exec(code, names)
    assert {"table", "result", "run"} & set(names)


def test_command_examples(readers_folder):
    lines = "".join(blocks(ROOT / "docs/command.md", "sh")).replace("\\\n", "").splitlines()
    assert len(lines) >= 3
    for line in lines:
        assert re.search("piv|ompliers", proxiv(*shlex.split(line)[1:]))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([\w./]+)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
