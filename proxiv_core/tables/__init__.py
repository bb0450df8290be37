"""From a file to a table, in every format, and the steps that then prepare that table.

`reading` unpacks a file, tells its format, and hands it to a reader:

- `delimited` for text, and `sheets` for workbooks. Both give rows of text cells to `grid`, which finds the header
  (`layout`), and gives each column its type (`plain_numbers`, `cells` and `decimal_marks`).
- `labelled` for Stata, SPSS, SAS and R, and `parquet` for Parquet.

`tidying` then treats names and missing values alike for all of them. A reader never guesses in silence: it says what it
did in `notes`, warns where a guess may have changed values, and refuses where nothing settles the matter.

The thresholds by which it guesses are judgements, and not the results of a benchmark. The comment beside each says what
it tells apart.
"""

from proxiv_core.tables.limits import MAX_CELLS, MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS, MAX_UNPACKED_BYTES
from proxiv_core.tables.notes import ReadWarning
from proxiv_core.tables.options import DELIMITERS, EXTENSIONS, FORMATS, MISSING_SPELLINGS, ReadOptions
from proxiv_core.tables.reading import Loaded, describe_columns, load, read_table
from proxiv_core.tables.steps import OPERATORS, Filter, Indicator, Step, prepare

__all__ = [
    "DELIMITERS",
    "EXTENSIONS",
    "FORMATS",
    "MAX_CELLS",
    "MAX_COLUMNS",
    "MAX_FILE_BYTES",
    "MAX_ROWS",
    "MAX_UNPACKED_BYTES",
    "MISSING_SPELLINGS",
    "OPERATORS",
    "Filter",
    "Indicator",
    "Loaded",
    "ReadOptions",
    "ReadWarning",
    "Step",
    "describe_columns",
    "load",
    "prepare",
    "read_table",
]
