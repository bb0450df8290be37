"""Word, LaTeX and CSV, opened by the programs that a journal would use."""

import csv
import io
import re
import shutil
import subprocess
from dataclasses import replace

import docx
import pandas as pd
import pytest

import proxiv_core as px
from proxiv_core.estimators.methods import METHODS
from proxiv_core.reporting.files import comparison_files, exports, submission
from proxiv_core.reporting.tables import estimator_tables, paper_tables
from proxiv_core.reporting.text import methods_paragraph
from proxiv_core.reporting.text.references import cited_in
from tests.samples import QUICK, codes, sample


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def call(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=120).stdout.decode(
        errors="replace"
    )


@pytest.fixture(scope="module")
def labelled():
    """A trial as it comes from Stata, with labels and lost outcomes."""
    table = sample(2000).assign(site=["=north", "+ve", "south", "west"] * 500)
    table.loc[(table["covariate"] > 0.5) & (table["assigned"] == 1) & (table.index % 2 == 0), "outcome"] = None
    names = ["outcome", "treated", "assigned", "proxy_z", "proxy_w", "covariate", "site", "propensity"]
    table = table.rename(columns={name: f"raw_{name}" for name in names})
    table.attrs["column_labels"] = {f"raw_{name}": f"Label {place}" for place, name in enumerate(names)}
    roles = px.Roles(
        outcome="raw_outcome",
        treatment="raw_treated",
        instrument="raw_assigned",
        treatment_proxies=["raw_proxy_z"],
        outcome_proxies=["raw_proxy_w"],
        covariates=["raw_covariate", "raw_site"],
        propensity="raw_propensity",
    )
    return px.analyze(table, roles, QUICK, ["piv", "wald", "naive_aipw"])


def test_word_latex_and_csv_hold_the_same_tables_in_a_journals_words(labelled):
    files = submission.result_files(replace(labelled, warnings=(*labelled.warnings, px.Caution("odd", "A\x07 cell."))))
    assert set(files) <= set(submission.RESULT_FILES) and "placebos.svg" in files
    document = docx.Document(io.BytesIO(files["tables.docx"]()))
    cells = [[cell.text for cell in row.cells] for table in document.tables for row in table.rows]
    words = " ".join([*(paragraph.text for paragraph in document.paragraphs), *(" ".join(row) for row in cells)])
    assert len(document.inline_shapes) == 2
    texts = [
        words[words.index("Table 1.") :],  # the page before it is for the author
        re.sub("(?m)^%.*", "", files["tables.tex"]().decode()),
        files["tables.csv"]().decode("utf-8-sig"),
    ]
    captions = [table.caption for table in paper_tables.all_tables(labelled)]
    assert len(set(captions)) == 8 and "selective_loss" in codes(labelled)
    for text in texts:
        assert all(caption in text for caption in captions) and "Caveat" in text and "Label 5" in text
        assert not re.search(r"raw\\?_|Settings|Recommended|would narrow|--missing", text)
    tsls = next(row for row in cells if row[0] == "2SLS")
    assert float(tsls[1]) == pytest.approx(labelled.table().loc["tsls", "estimate"], abs=5e-4)


def test_every_csv_file_is_safe_in_a_spreadsheet_and_exact_in_pandas(labelled):
    files = {name: make() for name, make in submission.result_files(labelled).items() if name.endswith(".csv")}
    for content in files.values():
        assert content.isascii() or content.startswith(b"\xef\xbb\xbf")
        rows = csv.reader(io.StringIO(content.decode("utf-8-sig")))
        assert not [cell for row in rows for cell in row if re.match(r"\s*[=+@]|-\D", cell)]
    assert b"'=north" in files["balance.csv"]
    read_back = pd.read_csv(io.BytesIO(files["main_results.csv"]), index_col=0)
    pd.testing.assert_frame_equal(read_back.iloc[:, :8], labelled.table())


def test_print_marks_what_weak_proxies_cannot_support(weak):
    main, estimators = paper_tables.main(weak).cells, estimator_tables.for_a_paper(weak).cells
    assert "Average treatment effect (ATE), bounds" in main.index
    assert not {"ATE minus LATE", "ATE, bounds"} & set(paper_tables.further(weak).cells.index)
    assert {"Proximal IV †", "AIPW Wald"} <= set(estimators.index)


@needs("soffice")
@needs("pdftotext")
def test_word_opens_with_greek_and_cyrillic(foreign, tmp_path):
    (tmp_path / "tables.docx").write_bytes(submission.result_files(foreign)["tables.docx"]())
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    call(tmp_path, "soffice", profile, "--headless", "--convert-to", "pdf", "tables.docx")
    text = call(tmp_path, "pdftotext", "tables.pdf", "-")
    assert "Average effects of Участие on μισθός" in text and "возраст_50%" in text


@pytest.mark.parametrize("engine", [pytest.param(name, marks=needs(name)) for name in ("pdflatex", "xelatex")])
def test_latex_compiles_with_no_packages_and_loses_no_letter(
    engine, foreign, labelled, weak, without_proxies, tmp_path
):
    runs = {"[главный] & $1": foreign, "weak": weak, "none": without_proxies}
    runs |= {f"copy {number}": replace(weak, settings=px.Settings.paper(number)) for number in range(9)}
    body = "".join([exports.as_latex(foreign), exports.as_latex(labelled), comparison_files.as_latex(runs)])
    source = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(source, encoding="utf-8")
    call(tmp_path, engine, "-interaction=nonstopmode", "-halt-on-error", "paper.tex")
    log = (tmp_path / "paper.log").read_text(errors="replace")
    assert "Missing character" not in log and "too large" not in log and "Overfull" not in log
    assert "Участие" in body and "{[U+" not in body


def test_the_methods_paragraph_follows_what_was_run(strong, weak, without_proxies):
    first, second, third = (methods_paragraph.write(result, runs_tried=4) for result in (strong, weak, without_proxies))
    assert "We report ProxIV's augmented estimator" in first.paragraph and "not part of that paper" in first.paragraph
    assert "2,000 simulated participants" in first.paragraph and "4 analyses" in first.paragraph
    assert "doubly robust proximal estimator (Yao" in first.paragraph and "Aronow" not in str(first)
    assert "augmented estimator" not in second.paragraph and "point estimate" in second.paragraph
    assert "Yao" not in str(third) and "bridge" not in third.paragraph
    assert any(reference.startswith("Yao, Z.") for reference in first.references)
    other = replace(strong, settings=px.Settings(folds=3, learner="boosting", tuning="held_out", seed=7))
    for words in ("3 folds", "gradient boosting", "held-out risk", "seed 7"):
        assert words in methods_paragraph.write(other).paragraph
    assert "marginal" not in first.paragraph and "Conley" in " ".join(first.references)


def test_the_methods_paragraph_counts_who_was_lost_and_cites_what_it_names(labelled):
    paragraph, references = methods_paragraph.write(labelled)
    assert f"missing for {labelled.flow().loc['lost', 'assigned']} of the assigned" in paragraph
    assert f"{labelled.n_used:,} participants were analysed" in paragraph and any(
        each.startswith("Lee, ") for each in references
    )
    for name, method in METHODS.items():
        assert cited_in(method.description), name
