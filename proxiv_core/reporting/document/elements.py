"""The kinds of block that a document is made of. All their text is plain, and each renderer escapes it."""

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
    """`opening` is a few words that stand first, in bold. The "lead" is the answer, and "small" print is for notes."""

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
    """`draw` is called only by a renderer that shows figures. `name` is unique in its document."""

    name: str
    caption: str
    draw: Callable[[], Drawing]


@dataclass(frozen=True)
class PageBreak:
    """It matters only on paper."""


Element = Heading | Paragraph | WarningList | JournalTable | Figure | PageBreak


def present(*blocks: Element | None) -> list[Element]:
    """Those that have something to show. A sentence that does not apply is empty, and such a table is None."""
    return [block for block in blocks if block is not None and not _is_empty(block)]


def section(title: str, *blocks: Element | None) -> list[Element]:
    """The blocks under a heading; or nothing, if none is `present`."""
    shown = present(*blocks)
    return [Heading(title), *shown] if shown else []


def _is_empty(block: Element) -> bool:
    match block:
        case Paragraph():
            return not block.text
        case WarningList():
            return not block.warnings and not block.in_brief
        case JournalTable():
            return block.cells.empty
    return False
