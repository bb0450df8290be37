"""The kinds of element that a document is made of. All their text is plain, and each renderer escapes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import plotly.graph_objects as go

from proxiv_core.reporting.figures.effect_bars import EffectBars
from proxiv_core.reporting.figures.forest import Chart
from proxiv_core.reporting.tables.journal_table import JournalTable
from proxiv_core.reporting.text.worded_warnings import WordedWarning

Drawing: TypeAlias = EffectBars | Chart | go.Figure


@dataclass(frozen=True)
class Heading:
    """Level 1 is a document's title, 2 a section's, and 3 that of a part of a section."""

    text: str
    level: Literal[1, 2, 3] = 2


@dataclass(frozen=True)
class Paragraph:
    """A paragraph, whose `opening` is a few words in bold. The "lead" style is for the answer, "small" for notes."""

    text: str
    style: Literal["lead", "plain", "small"] = "plain"
    opening: str = ""


@dataclass(frozen=True)
class WarningList:
    """Warnings in full; or, `in_brief`, only their gists, for a document that gives them in full further on."""

    warnings: tuple[WordedWarning, ...]
    in_brief: bool = False


@dataclass(frozen=True)
class Figure:
    """A figure, whose `name` is unique in its document. `draw` is called only by a renderer that shows figures."""

    name: str
    caption: str
    draw: Callable[[], Drawing]


@dataclass(frozen=True)
class PageBreak:
    """The next element starts a new page, in a format that has pages."""


Element = Heading | Paragraph | WarningList | JournalTable | Figure | PageBreak


def present(*elements: Element | None) -> list[Element]:
    """The elements that have something to show: not an empty paragraph or table, and not None."""
    return [element for element in elements if element is not None and not _is_empty(element)]


def section(title: str, *elements: Element | None) -> list[Element]:
    """The elements under a heading; or nothing, if none is `present`."""
    shown = present(*elements)
    return [Heading(title), *shown] if shown else []


def _is_empty(element: Element) -> bool:
    match element:
        case Paragraph():
            return not element.text
        case WarningList():
            return not element.warnings and not element.in_brief
        case JournalTable():
            return element.cells.empty
    return False
