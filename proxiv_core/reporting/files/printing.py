"""A result at a prompt or in a notebook."""

from proxiv_core.formatting import printable
from proxiv_core.reporting.document import outlines
from proxiv_core.reporting.files import html_text, plain_text
from proxiv_core.result import Result


def as_text(result: Result) -> str:
    return printable(plain_text.render(outlines.printed(result)).rstrip())


def as_html(result: Result) -> str:
    return f"<div>{html_text.render(outlines.printed(result))}</div>"
