"""Judges one column of text cells: whether it is numbers, true/false or text, and under which decimal marks.

Each distinct text is judged once. `decimal_marks` settles the mark where a column's own cells leave it open.
"""

import numpy as np
import pandas as pd

from proxiv_core.tables import numerals
from proxiv_core.tables.notes import LONGEST_QUOTED, Notes, by_option, listing
from proxiv_core.tables.numerals import LARGEST_EXACT_INTEGER, MARKS, TRUE_NUMBER, UNITS, matching
from proxiv_core.tables.options import PLACEHOLDERS, ReadOptions
from proxiv_core.tables.ticked_answers import are_ticks

_WITH_FULL_WIDTH_DIGITS = ".*[０-９].*"
_NOT_A_WORD = f"{numerals.ANY_NUMBER.pattern}|[0-9,;| ]+|{_WITH_FULL_WIDTH_DIGITS}|(?i:true|false)"
# These two only save time.
_TEXTS_TRIED_FIRST = 20
_MOST_ANSWERS_JUDGED = 5000
# Real ticked answers recur. With fewer rows than this for each distinct text, decimals may look like ticks by chance.
_LEAST_ROWS_PER_ANSWER = 1.5
# A column with up to this many distinct words among its numbers may still have been meant as numbers.
_FEW_WORDS = 10


class Cells:
    """One column of trimmed text, and what it can be read as.

    Attributes
    ----------
    decimal_marks
        The decimal marks under which every cell is a number: none for text, and both if the cells leave it open.
    may_be_codes
        Whether it looks like ticked answers or IDs, so that its marks say nothing of the rest of the file.
    """

    def __init__(
        self, name: str, column: pd.Series, row_numbers: np.ndarray, options: ReadOptions, notes: Notes, is_survey: bool
    ) -> None:
        self.name = name
        self.decimal_marks: list[str] = []
        self.may_be_codes = False
        self._column = column
        self._row_numbers = row_numbers
        self._options = options
        self._notes = notes
        self._is_survey = is_survey
        self._asked_type = (options.column_types or {}).get(name)
        self._thousands = None if self._asked_type else options.thousands

        # Row i holds the distinct text number `_text_of_row[i]`. The series below are all indexed by that number.
        self._text_of_row, distinct = column.factorize()
        self._n_distinct = len(distinct)
        texts = pd.Series(distinct)
        self._is_words = self._are_words(texts)
        if self._is_words:
            return
        if matching(texts, _WITH_FULL_WIDTH_DIGITS).any():
            texts = texts.str.normalize("NFKC")
        lower_case = texts.str.removeprefix(TRUE_NUMBER).str.lower()
        placeholders = PLACEHOLDERS if options.missing is None else ()
        # The texts that do not mean missing; and of those, the ones that would have to be numbers.
        self._present = texts[~lower_case.isin(options.spellings(name))]
        self._texts = self._present[~lower_case.isin(placeholders)]
        if len(self._texts):
            self._judge()

    @property
    def with_marks(self) -> pd.Series:
        """The distinct texts that hold a point or a comma."""
        return self._texts[self._texts.str.contains(f"^[^{TRUE_NUMBER}]*[.,]")]

    def thousands_marks(self, decimal: str) -> list[str]:
        """The marks that separate its thousands, if this is its decimal mark."""
        return [
            mark
            for mark in numerals.separators(decimal, self._thousands)
            if self._texts.str.contains(f"^[^{TRUE_NUMBER}]*[0-9]{MARKS[mark]}[0-9]").any()
        ]

    def as_text(self) -> pd.Series:
        """The column as text, whose missing values are left for `tidy`; or as true/false, or as all missing."""
        column = self._column
        if not self._is_words:
            if self._present.empty:
                return pd.Series(np.nan, column.index)
            if self._present.str.lower().isin(["true", "false"]).all():
                is_true = column.str.lower() == "true"
                is_present = column.isin(self._present)
                return is_true if is_present.all() else is_true.astype("boolean").where(is_present)
        return column.str.removeprefix(TRUE_NUMBER)

    def as_numbers(self, decimal: str) -> pd.Series:
        """The column as numbers with this decimal mark; or as text, if numbers would lose something."""
        texts = self._texts
        units = [unit for unit in UNITS if texts.str.contains(unit, regex=False).any()]
        if self._mixes_units(units):
            cause = f"Column {self.name!r} mixes units ({listing(units)}), so it stays text."
            self._notes.caution("mixed_units", cause, "Use one throughout the file.")
            return self.as_text()
        values = numerals.parse(texts, decimal)
        has_missing = len(texts) < self._n_distinct
        # Missing values turn whole numbers into floats, which hold fewer digits.
        if values is None or (has_missing and _would_round_as_floats(values)):
            self._notes.add(f"Column {self.name!r} has whole numbers too long to hold exactly, so it stays text.")
            return self.as_text()

        self._note_unit(units)
        self._note_accountants_negatives(values)
        self._warn_of_placeholders()
        self._warn_of_merged_ids(values)
        value_of_text = np.full(self._n_distinct, np.nan) if has_missing else np.zeros(self._n_distinct, values.dtype)
        value_of_text[texts.index] = values
        return pd.Series(value_of_text[self._text_of_row])

    def _are_words(self, texts: pd.Series) -> bool:
        """Whether the column is plainly words. Most text is, and needs none of the slower tests."""
        if self._asked_type:
            return self._asked_type == "text"
        spellings = self._options.spellings(self.name)
        is_all_missing = all(text.lower() in spellings for text in texts)
        return not is_all_missing and not matching(texts, _NOT_A_WORD).any()

    def _judge(self) -> None:
        self.decimal_marks = [mark for mark in self._possible_marks() if self._are_numbers_with(mark)]
        if not self._asked_type and (self._stays_ticked_answers() or self._stays_padded_ids()):
            self.decimal_marks = []
        elif not self.decimal_marks:
            self._explain_why_it_stays_text()

    def _possible_marks(self) -> list[str]:
        given = self._options.decimal_of(self.name)
        return [given] if given else [".", ","]

    def _are_numbers_with(self, decimal: str) -> bool:
        pattern = numerals.number_pattern(decimal, self._thousands)
        return bool(matching(self._texts[:_TEXTS_TRIED_FIRST], pattern).all() and matching(self._texts, pattern).all())

    def _stays_ticked_answers(self) -> bool:
        """Whether the column is kept as lists of ticked answers. If it looks like them, this says so either way."""
        answers = self._texts[:_MOST_ANSWERS_JUDGED].str.removeprefix(TRUE_NUMBER)
        if not are_ticks(answers.tolist(), self._is_survey):
            return False
        self.may_be_codes = True
        example = answers[answers.str.contains("[^0-9]")].iloc[0]
        resemblance = f"Column {self.name!r} looks like lists of ticked answers, such as {example!r},"
        if not self.decimal_marks:
            self._notes.add(f"{resemblance} and stays text.")
            return True

        options = self._options
        answers_recur = len(self._column) >= _LEAST_ROWS_PER_ANSWER * self._n_distinct
        may_be_chance = len(self.decimal_marks) == 1 and options.delimiter != "," and not answers_recur
        mark_was_given = any(mark and mark in example for mark in (options.decimal, options.thousands))
        if may_be_chance or mark_was_given:
            lead = "If they are answers,"
            if mark_was_given:
                lead += " check that the marks given suit the other columns, and"
            remedy = by_option(lead, "column_types", self.name, "text")
            self._notes.caution("ticked_answers", f"{resemblance} but was read as numbers.", remedy)
            return False
        as_numbers = "point" if "." in self.decimal_marks else "comma"
        remedy = by_option("If they are numbers,", "column_types", self.name, as_numbers)
        self._notes.caution("ticked_answers", f"{resemblance} and stays text.", remedy)
        return True

    def _stays_padded_ids(self) -> bool:
        """Whether the column is whole numbers with leading zeros, which are kept so that 0101 and 101 stay apart."""
        padded = self._texts[self._texts.str.match("0[0-9]")]
        if padded.empty or not self._texts.str.fullmatch(f"{TRUE_NUMBER}?-?[0-9]+").all():
            return False
        self._notes.add(f"Column {self.name!r} has leading zeros, as in {padded.iloc[0]!r}, so it stays text.")
        return True

    def _explain_why_it_stays_text(self) -> None:
        """Name the cells that keep a column from being numbers, if it is mostly numbers or was asked to be."""
        texts = self._texts
        rows_per_text = np.bincount(self._text_of_row)[texts.index]
        is_number = matching(texts, numerals.ANY_NUMBER.pattern)
        has_many_words = (~is_number).sum() > max(_FEW_WORDS, len(texts) / 2)
        most_rows_are_words = rows_per_text[~is_number].sum() > rows_per_text[is_number].sum()
        if not self._asked_type and (has_many_words or most_rows_are_words):
            return

        fits_by_mark = [
            matching(texts, numerals.number_pattern(mark, self._thousands)) for mark in self._possible_marks()
        ]
        fits_best_mark = max(fits_by_mark, key=lambda fits: rows_per_text[fits].sum())
        misfits = texts[~fits_best_mark].str.removeprefix(TRUE_NUMBER)
        first_row = self._row_numbers[np.argmax(self._text_of_row == misfits.index[0])]
        cause = f"Column {self.name!r} stays text because of {listing(misfits, 3)}, first in row {first_row:,}."
        if is_number.all():
            remedy = by_option("If it should hold numbers, give them one style in the file, or", "decimal")
        else:
            lead = "If it should hold numbers, mend those cells; or, if they mean missing,"
            remedy = by_option(lead, "column_missing", self.name, misfits.iloc[0][:LONGEST_QUOTED])
        self._notes.caution("stays_text", cause, remedy)

    def _mixes_units(self, units: list[str]) -> bool:
        """Whether the numbers lack a common scale. 5% beside 0.05 does, but a bare amount beside dollars does not."""
        if units == ["%"]:
            return not (self._texts.str.contains("%") | (self._texts == "0")).all()
        return len(units) > 1

    def _note_unit(self, units: list[str]) -> None:
        if units == ["%"]:
            cause = f"Column {self.name!r} is in percent: 12% was read as 12, not 0.12."
            self._notes.caution("percent", cause, "Read its effects in percentage points.")
        elif units:
            self._notes.add(f"Dropped the {units[0]} sign from the numbers in column {self.name!r}.")

    def _note_accountants_negatives(self, values: np.ndarray) -> None:
        is_marked = numerals.is_accountants_negative(self._texts)
        if not is_marked.any():
            return
        cause = f"In column {self.name!r}, {listing(self._texts[is_marked], 1)} were read as negative."
        # The marks may mean something else if every number has one, or if other numbers have an ordinary minus sign.
        has_ordinary_negatives = (values[~is_marked] < 0).any()
        may_be_grades = self._texts.str.fullmatch("[0-9]-").any()  # such as 3-
        if is_marked.all() or has_ordinary_negatives or may_be_grades:
            self._notes.caution("bracketed_numbers", cause, "If they are not, remove those marks in the file.")
        else:
            self._notes.add(cause)

    def _warn_of_placeholders(self) -> None:
        if len(self._texts) < len(self._present):
            placeholders = self._present.drop(self._texts.index)
            cause = f"Column {self.name!r} has {listing(placeholders)} among its numbers, read as missing."
            self._notes.caution("placeholder", cause, "If that means zero or a category, change it in the file.")

    def _warn_of_merged_ids(self, values: np.ndarray) -> None:
        """Warn if two texts such as 1.1 and 1.10 became one number: they may be households 1 and 10 of village 1.

        That 1 and 1.0 become one number is harmless.
        """
        if self._asked_type:
            return
        has_decimals = self._texts.str.fullmatch("[0-9]+[.,][0-9]+").to_numpy(dtype=bool)
        is_fraction = has_decimals & (values != np.round(values))
        fractions = pd.Series(values[is_fraction])
        repeated = fractions[fractions.duplicated()]
        if repeated.empty:
            return
        self.may_be_codes = True
        spellings = self._texts[is_fraction & (values == repeated.iloc[0])]
        cause = f"Column {self.name!r} writes one number in different ways ({listing(spellings)})."
        self._notes.caution("merged_ids", cause, by_option("If they are IDs,", "column_types", self.name, "text"))


def _would_round_as_floats(values: np.ndarray) -> bool:
    return values.dtype.kind != "f" and not (np.abs(values) <= LARGEST_EXACT_INTEGER).all()
