"""A table as a journal prints it, whether it is then shown on a page or set in Word, LaTeX or CSV."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import pandas as pd

from proxiv_core.formatting import plain
from proxiv_core.inference.bounds import Bounds
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.numerics import ROUNDING
from proxiv_core.reporting.tables import claims
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary

DAGGER = "†"  # marks a figure that the data do not support
NONE = "–"  # stands in a cell that has no figure
INDENT = "\u2003"
ESTIMATE_COLUMNS = ["Estimate", "Std. error", "95% interval"]
# Prints a figure on the scale on which it is stored, with no unit.
AS_STORED = Vocabulary("", "", "", "", "", 1.0)

# Widths on paper, in digits of small print. They are judgements, about a table that should fit a portrait page.
_LINE_WIDTH = 80
_LABEL_WIDTH = 24  # a longer label runs on into the line of the standard errors
_LEAST_LABEL_WIDTH = 20
_WIDEST_COLUMN = 22
_MOST_WIDTH_OF_FIGURES = 58  # on one page of a table that is split
_PADDING = 2
_LONGEST_UNBROKEN_HEADING = 12  # characters
_NARROW_CHARACTERS = " .,()'-fijlrt"
_WIDE_CHARACTERS = "−<%mw"

_WITH_STANDARD_ERROR = re.compile(r"(?P<estimate>.*\S) (?P<std_error>\([^()]*\))")

# A row's label, and its cells.
TextRow = tuple[str, list[str]]


@dataclass(frozen=True, eq=False)
class JournalTable:
    """A table of text, with its caption and notes.

    Attributes
    ----------
    cells
        The text, whose index is printed as the first column. A row with only empty cells is a heading.
    notes
        Paragraphs that stand under it.
    is_stacked
        Whether print sets the standard error of "7.07 (2.16)" on a line of its own.
    is_prose
        Whether the cells are words and not figures, so that they are set to the left and wrap.
    units
        The sentence of the notes that must stay in view where a page folds them away.
    """

    caption: str
    cells: pd.DataFrame
    notes: list[str]
    is_stacked: bool = False
    is_prose: bool = False
    units: str = ""

    @property
    def rows(self) -> list[list[str]]:
        """The rows as they are printed, each with its label first. The first row holds the headings."""
        rows = [[str(self.cells.index.name or ""), *map(str, self.cells.columns)]]
        for label, cells in zip(self.cells.index, self.cells.to_numpy().tolist(), strict=True):
            if self.is_stacked and any(_WITH_STANDARD_ERROR.fullmatch(cell) for cell in cells):
                rows += _stacked(str(label), cells)
            else:
                rows.append([str(label), *cells])
        return rows

    @property
    def widths(self) -> list[float]:
        """Each column's share of the line. The labels take what the figures leave, as far as they need it."""
        if self.is_prose:
            # A column's width goes with the root of its longest cell, so that short ones keep room for a word.
            widths = [math.sqrt(max(map(len, column))) for column in zip(*self.rows, strict=True)]
        else:
            of_figures = self._widths_of_figures()
            longest_label = max((_width(label) + _PADDING for label, *cells in self.rows if any(cells)), default=0)
            of_labels = max(min(_LINE_WIDTH - sum(of_figures), longest_label), _LEAST_LABEL_WIDTH)
            widths = [of_labels, *of_figures]
        return [width / sum(widths) for width in widths]

    def pages(self) -> list["JournalTable"]:
        """Split a stacked table that is wider than a line into as few tables as fit. The last one has the notes."""
        if not self.is_stacked:
            return [self]
        widths = self._widths_of_figures()
        for n_pages in range(1, len(widths) + 1):
            parts = _even_parts(len(widths), n_pages)
            if all(sum(widths[part]) <= _MOST_WIDTH_OF_FIGURES for part in parts):
                break
        pages = [replace(self, cells=self.cells.iloc[:, part], notes=[]) for part in parts]
        pages[-1] = replace(pages[-1], notes=self.notes)
        return pages

    def _widths_of_figures(self) -> list[float]:
        """The width that each column but the labels' needs. A long heading may wrap between its words."""
        _, *columns = zip(*self.rows, strict=True)
        widths = []
        for heading, *cells in columns:
            heading_parts = heading.split() if len(heading) > _LONGEST_UNBROKEN_HEADING else [heading]
            widest = max(_width(text) for text in (*heading_parts, *cells))
            widths.append(min(widest + _PADDING, _WIDEST_COLUMN))
        return widths


def _stacked(label: str, cells: Sequence[str]) -> list[list[str]]:
    """One row as two: the estimates, and under them their standard errors."""
    # A long label runs on beside the standard errors, which would otherwise drop below it.
    first_line, *further_lines = textwrap.wrap(label, _LABEL_WIDTH) or [""]
    estimates = [first_line]
    std_errors = [INDENT + " ".join(further_lines) if further_lines else ""]
    for cell in cells:
        match = _WITH_STANDARD_ERROR.fullmatch(cell)
        estimates.append(match["estimate"] if match else cell)
        std_errors.append(match["std_error"] if match else "")
    return [estimates, std_errors]


def _even_parts(n_columns: int, n_parts: int) -> list[slice]:
    """Split columns as evenly as can be. The later parts take any extra one, since a test's column is narrow."""
    size, n_extra = divmod(n_columns, n_parts)
    sizes = [size] * (n_parts - n_extra) + [size + 1] * n_extra
    return [slice(start, end) for start, end in pairwise(accumulate(sizes, initial=0))]


def _width(text: str) -> float:
    """A text's width in a proportional font, roughly, in digits."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if character in _NARROW_CHARACTERS:
        return 0.6
    if character.isupper() or character in _WIDE_CHARACTERS:
        return 1.5
    return 1


def precision_for(decimals: int) -> float:
    """The `precision` at which `formatting.plain` prints this many decimals: a standard error with two digits there."""
    return 1.5 * 10.0 ** (1 - decimals)


def effect_precision(result: Result) -> float | None:
    """The `precision` of every effect in a result's tables, which is that of the intention to treat."""
    return table_precision(result.regressions.coefficients["itt"].reported.std_error, result.words)


def table_precision(std_error: float, words: Vocabulary) -> float | None:
    """The `precision` that prints three decimals, or two of a percentage point, as journals do.

    It prints more or fewer where the standard error would otherwise keep under two digits, or over four.
    """
    if not math.isfinite(std_error) or std_error <= ROUNDING:
        return None
    usual_decimals = 3 if words.scale == 1 else 4
    magnitude = math.floor(math.log10(std_error))
    for_two_digits = 1 - magnitude
    for_four_digits = 3 - magnitude
    return precision_for(min(max(usual_decimals, for_two_digits), for_four_digits))


def estimate_cells(claim: claims.Claim, words: Vocabulary, precision: float | None) -> list[str]:
    """The cells under `ESTIMATE_COLUMNS`. A set has only the last."""
    interval = claims.in_spans(claim, words, precision) or NONE
    if isinstance(claim, ConfidenceSet):
        return [NONE, NONE, interval]
    return [words.number(claim.estimate, precision), words.number(claim.std_error, precision), interval]


def bounds_cells(bounds: Bounds, words: Vocabulary, precision: float | None) -> list[str]:
    """The same cells for bounds, whose range stands in the place of an estimate."""
    return [words.span(bounds.low, bounds.high, precision), NONE, words.span(bounds.ci_low, bounds.ci_high, precision)]


def p_cell(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else plain(p_value, precision_for(3))


def text_frame(rows: Sequence[TextRow], columns: list[str], heading: str = "") -> pd.DataFrame:
    """The `cells` of a table. Labels and columns may repeat, since they may be the user's own words."""
    index = pd.Index([label for label, _ in rows], name=heading or None)
    return pd.DataFrame([cells for _, cells in rows], index=index, columns=columns, dtype=object)


def figures_table(caption: str, figures: pd.DataFrame) -> JournalTable:
    """A table from a frame of numbers and words, in which each number gets three digits."""
    cells = figures.map(lambda cell: plain(cell) if isinstance(cell, float) else str(cell))
    return JournalTable(caption, cells, [])
