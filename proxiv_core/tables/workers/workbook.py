"""One sheet of an Excel or OpenDocument workbook, as rows of numbers and texts.

Calamine gives an error, or a formula that was never calculated, as an empty cell. So the file is searched for those.
"""

import re
from collections.abc import Iterator
from io import BytesIO
from itertools import accumulate
from posixpath import basename, dirname, join, normpath
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

Lost = Iterator[tuple[int, int, str]]
_ERROR, _UNCALCULATED = "error_cells", "uncalculated_cells"
# In .xls: the record that starts a worksheet; and those of an error, typed or from a formula, with row and column.
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_ERROR = rb"(?s)\x05\x02\x08\x00(....)...\x01|\x06\x00..(....)..\x02\x00.\x00\x00\x00\xff\xff"


def extract(data: bytes, request: dict[str, Any]) -> dict[str, Any]:
    book = CalamineWorkbook.from_filelike(BytesIO(data))
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in worksheets]
    if request["sheet"] is not None:
        candidates = [name for name in names if name == request["sheet"]]
    else:
        candidates = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible] or names
    sheet = max(map(book.get_sheet_by_name, candidates), key=_likelihood, default=None)
    if sheet is None:
        return {"sheets": names, "sheet": None}
    shape = (sheet.end[0] + 1, sheet.end[1] + 1) if sheet.end else (0, 0)
    if shape[0] * shape[1] > request["max_cells"]:
        return {"shape": shape}
    rows = [
        [cell if type(cell) in (int, float) else str(cell) for cell in row]
        for row in sheet.to_python(skip_empty_area=False)
    ]
    # A cell merged down a column shows its value beside every row, but stores it only in the first.
    merged = [
        (top, bottom, left)
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ()
        if left == right and left < shape[1]
    ]
    for top, bottom, left in merged:
        for row in rows[top + 1 : bottom + 1]:
            row[left] = rows[top][left]
    if not data.startswith(b"PK"):
        lost = _lost_in_xls(data, names.index(sheet.name))
    else:
        archive = ZipFile(BytesIO(data))
        lost = (_lost_in_ods if "content.xml" in archive.namelist() else _lost_in_xlsx)(archive, sheet.name)
    lost_cells = list(lost)
    for top, left, _ in lost_cells:
        if top < shape[0] and left < shape[1] and rows[top][left] == 0:
            rows[top][left] = ""
    return {"sheets": names, "sheet": sheet.name, "rows": rows, "merged": len(merged), "lost": lost_cells}


def _likelihood(sheet: Any) -> tuple[bool, bool, int]:
    """A cover sheet or a codebook is shorter than the data. KoboToolbox's sheets of repeats are longer."""
    is_repeats = any("_parent_index" in row for row in sheet.to_python(nrows=1))
    return sheet.width > 1, not is_repeats, sheet.height


def _plain(element: Element) -> dict[str, str]:
    """Attributes without their namespaces."""
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _lost_in_xls(data: bytes, position: int) -> Lost:
    for part in data.split(_XLS_SHEET)[position + 1 : position + 2]:
        for place in map(b"".join, re.findall(_XLS_ERROR, part)):
            yield int.from_bytes(place[:2], "little"), int.from_bytes(place[2:], "little"), _ERROR


def _lost_in_xlsx(archive: ZipFile, name: str) -> Lost:
    def targets(part: str) -> list[tuple[dict[str, str], str]]:
        links = fromstring(archive.read(join(dirname(part), "_rels", f"{basename(part)}.rels")))
        return [(link.attrib, normpath(join(dirname(part), link.attrib["Target"])).lstrip("/")) for link in links]

    try:
        book = next(path for link, path in targets("") if link["Type"].endswith("/officeDocument"))
        sheets = [] if book.endswith(".bin") else map(_plain, fromstring(archive.read(book)).iterfind(".//{*}sheet"))
        wanted = [sheet["id"] for sheet in sheets if sheet["name"] == name]
        parts = [archive.read(path) for link, path in targets(book) if link["Id"] in wanted]
    except KeyError:  # calamine finds parts that are misnamed
        return
    row = -1
    for part in (part for part in parts if re.search(rb"""t=["']e["']|[<:]f[ >/]""", part)):
        # XlsxWriter stores 0 for every formula, and asks the spreadsheet to calculate them.
        is_stale = b'fullCalcOnLoad="1"' in archive.read(book) and not re.search(rb"</f><v>(?!0<)", part)
        unknown = (None, "", "0") if is_stale else (None, "")
        for line in (element for _, element in iterparse(BytesIO(part)) if element.tag.endswith("}row")):
            row, column = int(line.get("r", row + 2)) - 1, -1
            for cell in line:
                letters = cell.get("r", "").rstrip("0123456789")[::-1]
                column = (
                    sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters)) - 1
                    if letters
                    else column + 1
                )
                value = cell.findtext("{*}v")
                if cell.get("t") == "e":
                    yield row, column, _ERROR
                elif cell.find("{*}f") is not None and value in unknown and (value, cell.get("t")) != ("", "str"):
                    yield row, column, _UNCALCULATED
            line.clear()


def _lost_in_ods(archive: ZipFile, name: str) -> Lost:
    def placed(elements: list[Element], repeats: str) -> Iterator[tuple[int, Element]]:
        starts = accumulate((int(_plain(element).get(repeats, 1)) for element in elements), initial=0)
        return zip(starts, elements, strict=False)

    if b":formula=" not in (content := archive.read("content.xml")):
        return
    for table in (table for table in fromstring(content).iterfind(".//{*}table") if _plain(table).get("name") == name):
        for row, line in placed(table.findall(".//{*}table-row"), "number-rows-repeated"):
            for column, cell in placed(list(line), "number-columns-repeated"):
                kind = _plain(cell).get("value-type")
                if kind == "error" or ("formula" in _plain(cell) and not kind and not len(cell)):
                    yield row, column, _ERROR if kind else _UNCALCULATED
