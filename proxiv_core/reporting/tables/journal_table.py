"""A table as a journal prints it, whether it is then shown on a page or set in Word, LaTeX or CSV."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from proxiv_core.fitting.scores import Estimate
from proxiv_core.formatting import plain
from proxiv_core.inference.confidence_set import ConfidenceSet
from proxiv_core.reporting.tables import claims
from proxiv_core.result import Result
from proxiv_core.study.vocabulary import Vocabulary

DAGGER, NONE = "†", "–"
AS_STORED = Vocabulary("", "", "", "", "", 1.0)
ESTIMATE_COLUMNS = ["Estimate", "Std. error", "95% interval"]
INDENT = "\u2003"
# In the width of a digit of small print: a line, the least that the labels need, and the most that a column takes.
_LINE, _LABELS, _WIDEST = 80, 24, 22
_STANDARD_ERROR = re.compile(r"(.*\S) (\([^()]*\))")


@dataclass(frozen=True, eq=False)
class JournalTable:
    """`cells` holds text, and its index is the first column. `notes` are paragraphs.

    A row with no cells is a heading. In a table that `is_stacked`, print sets the standard error of "7.07 (2.16)" on a
    line of its own. In one that `is_prose`, the cells are words and not figures, so they are set to the left and wrap.
    """

    caption: str
    cells: pd.DataFrame
    notes: list[str]
    is_stacked: bool = False
    is_prose: bool = False
    units: str = ""  # the sentence of the notes that must stay in view where they are folded away

    @property
    def rows(self) -> list[list[str]]:
        """As they are printed, with the heading first."""
        rows = [[str(self.cells.index.name or ""), *map(str, self.cells.columns)]]
        for label, cells in zip(self.cells.index, self.cells.to_numpy().tolist(), strict=True):
            matches = [_STANDARD_ERROR.fullmatch(cell) if self.is_stacked else None for cell in cells]
            if not any(matches):
                rows.append([str(label), *cells])
                continue
            # A long label runs on beside the standard error, which would otherwise drop below it.
            first, *rest = textwrap.wrap(str(label), _LABELS) or [""]
            rows.append([first, *(match[1] if match else cell for match, cell in zip(matches, cells, strict=True))])
            rows.append([INDENT + " ".join(rest) if rest else "", *(match[2] if match else "" for match in matches)])
        return rows

    @property
    def widths(self) -> list[float]:
        """Each column's share of the line. The labels take what the figures leave, as far as they need it."""
        if self.is_prose:
            # A column's width goes with the root of its longest cell, so that short ones keep room for a word.
            roots = [math.sqrt(max(map(len, column))) for column in zip(*self.rows, strict=True)]
            return [root / sum(roots) for root in roots]
        needs = self._needs()
        longest = max((_width(label) + 2 for label, *cells in self.rows if any(cells)), default=0)
        labels = max(min(_LINE - sum(needs), longest), _LABELS - 4)
        return [width / (labels + sum(needs)) for width in (labels, *needs)]

    def pages(self) -> list["JournalTable"]:
        """Itself; or, if it is stacked and wider than a line, its columns in even parts. The last has the notes."""
        needs = np.array(self._needs())
        for count in range(1, len(needs) + 1):
            # The later parts take any extra column, since a test's is narrow.
            parts = [np.sort(part) for part in np.array_split(np.arange(len(needs))[::-1], count)[::-1]]
            if not self.is_stacked or max(needs[part].sum() for part in parts) <= _LINE - _LABELS + 2:
                break
        return [
            replace(self, cells=self.cells.iloc[:, part], notes=self.notes if part is parts[-1] else [])
            for part in parts
        ]

    def _needs(self) -> list[float]:
        """A long heading may wrap between its words."""
        needs = []
        for heading, *cells in list(zip(*self.rows, strict=True))[1:]:
            unbroken = heading.split() if len(heading) > 12 else [heading]
            needs.append(min(max(map(_width, (*unbroken, *cells))) + 2, _WIDEST))
        return needs


def effect_precision(result: Result) -> float | None:
    """Every effect in a result's tables has as many decimals as the intention to treat."""
    return table_precision(result.regressions.coefficients["itt"].found.std_error, result.words)


def table_precision(std_error: float, words: Vocabulary) -> float | None:
    """The `precision` that prints three decimals, or two of a percentage point, as far as a standard error allows.

    That standard error keeps at least two digits, and at most four.
    """
    if not std_error > 1e-12 or math.isinf(std_error):
        return None
    magnitude = math.floor(math.log10(std_error))
    decimals = min(max(3 if words.scale == 1 else 4, 1 - magnitude), 3 - magnitude)
    return 1.5 * 10.0 ** (1 - decimals)


def estimate_cells(found: Estimate | ConfidenceSet, words: Vocabulary, precision: float | None) -> list[str]:
    """Those of `ESTIMATE_COLUMNS`."""
    figures = (found.estimate, found.std_error) if isinstance(found, Estimate) else (math.nan, math.nan)
    return [*(words.number(each, precision) for each in figures), claims.in_spans(found, words, precision) or NONE]


def p_cell(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else plain(p_value, 0.015)


def text_frame(rows: list[tuple[str, list[str]]], columns: list[str], heading: str = "") -> pd.DataFrame:
    """From labels and their cells. Labels and columns may repeat, since they may be the user's own words."""
    index = pd.Index([label for label, _ in rows], name=heading or None)
    return pd.DataFrame([cells for _, cells in rows], index=index, columns=columns, dtype=object)


def figures_table(caption: str, figures: pd.DataFrame, notes: Sequence[str] = ()) -> JournalTable:
    """From a frame of numbers and words. Each number gets three digits."""
    cells = figures.map(lambda cell: plain(cell) if isinstance(cell, float) else str(cell))
    return JournalTable(caption, cells, list(notes))


def _width(text: str) -> float:
    """Roughly, in digits."""
    return sum(0.6 if each in " .,()'-fijlrt" else 1.5 if each.isupper() or each in "−<%mw" else 1 for each in text)
