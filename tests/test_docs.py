"""The manual's and the docstrings' examples run, and the reference is whole. `make docs` runs the worked examples."""

import doctest
import inspect
import re
import shlex
import shutil
from dataclasses import is_dataclass
from pathlib import Path

import pandas as pd
import pytest

import proxiv_core as px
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
    assert {"table", "result", "run", "px"} & set(names)


def test_command_examples(readers_folder):
    lines = "".join(blocks(ROOT / "docs/command.md", "sh")).replace("\\\n", "").splitlines()
    assert len(lines) >= 3
    for line in lines:
        assert re.search("piv|ompliers", proxiv(*shlex.split(line)[1:]))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", [name for name in px.__all__ if name != "__version__"])
def test_a_public_name_is_in_the_reference_with_its_parameters_and_an_example_that_runs(name, readers_folder):
    public = getattr(px, name)
    text = inspect.getdoc(public)
    assert f":: proxiv_core.{name}\n" in (ROOT / "docs/library.md").read_text(encoding="utf-8")
    assert "Examples\n--------" in text
    if inspect.isfunction(public) or "Parameters\n---" in text:
        described = ", ".join(re.findall(r"^([\w, ]+?)(?: :|$)", text, re.MULTILINE)).split(", ")
        assert set(inspect.signature(public).parameters) <= set(described)
    else:
        assert "Attributes\n---" in text or not is_dataclass(public)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(public, name, globs={}):
        assert not runner.run(example).failed


def test_the_members_that_the_reference_lists_exist():
    page = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    listed = re.findall(r"proxiv_core\.(\w+)\n +:members: (.+?)\n(?=\.\.|```| +:)", page, re.DOTALL)
    members = [(name, member) for name, members in listed for member in re.findall(r"\w+", members)]
    assert ("Result", "suppose") in members and ("Result", "verdict") not in members
    assert [(name, member) for name, member in members if not hasattr(getattr(px, name), member)] == []


def test_the_citation_names_this_version():
    assert f"version: {px.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
