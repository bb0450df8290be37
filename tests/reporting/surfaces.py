"""A result as each surface gives it, reduced to words that can be searched."""

import csv
import html
import io
import json
import re

import docx

import proxiv_core as px
from proxiv_core.reporting.files import comparison_files, exports, submission


def words(text):
    """Letters and digits alone, so that escapes, quotation marks and line breaks do not count."""
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def of_one(result):
    files = submission.result_files(result)
    latex = files["tables.tex"]().decode()
    texts = {
        "print": repr(result),
        "notebook": _html(result._repr_html_()),
        "command": exports.as_text(result),
        "command, with diagnostics": exports.as_text(result, diagnostics=True),
        "JSON": json.dumps(json.loads(exports.as_json(result)), ensure_ascii=False),
        "report": _html(px.report(result)),
        "Word": _word(files["tables.docx"]()),
        "LaTeX, as comments": _latex(latex, comments=True),
        "LaTeX, as printed": _latex(latex, comments=False),
        "methods.txt": files["methods.txt"]().decode(),
        **{name: _csv(files[name]()) for name in ("tables.csv", "estimates.csv", "main_results.csv")},
    }
    return {name: words(text) for name, text in texts.items()}


def of_several(results):
    files = submission.comparison_files(results)
    texts = {
        "compare": " ".join(map(str, px.compare(results).to_numpy().ravel())),
        "list of runs": " ".join(map(str, comparison_files.readable(results).to_numpy().ravel())),
        "command": comparison_files.as_text(results),
        "JSON": json.dumps(json.loads(comparison_files.as_json(results)), ensure_ascii=False),
        "Word": _word(files["comparison.docx"]()),
        "LaTeX, as printed": _latex(files["comparison.tex"]().decode(), comments=False),
        **{name: _csv(files[name]()) for name in ("comparison.csv", "comparison_table.csv")},
    }
    return {name: words(text) for name, text in texts.items()}


def _html(page):
    return html.unescape(re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL))


def _word(content):
    document = docx.Document(io.BytesIO(content))
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    return " ".join([*(paragraph.text for paragraph in document.paragraphs), *cells])


def _latex(source, comments):
    lines = [line for line in source.splitlines() if line.startswith("%") == comments]
    return re.sub(r"\\[A-Za-z]+", " ", " ".join(lines))


def _csv(content):
    return " ".join(cell for row in csv.reader(io.StringIO(content.decode("utf-8-sig"))) for cell in row)
