"""One sheet of an Excel or OpenDocument workbook, as rows of numbers and texts.

Calamine gives an error, or a formula that was never calculated, as an empty cell. So the file is searched for those.
"""

import re
from collections.abc import Iterator
from io import BytesIO
from posixpath import basename, dirname, join, normpath
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

# Each cell that cannot be read: its row and column, counted from 0, and the code of the warning for it.
LostCells = Iterator[tuple[int, int, str]]
_ERROR = "error_cells"
_UNCALCULATED = "uncalculated_cells"
# In .xls: the record that starts a worksheet; and those of an error, typed or from a formula, with row and column.
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_ERROR = rb"(?s)\x05\x02\x08\x00(....)...\x01|\x06\x00..(....)..\x02\x00.\x00\x00\x00\xff\xff"
_XLSX_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")
_XLSX_NONZERO_RESULT = re.compile(rb"</f><v>(?!0<)")


def extract(data: bytes, request: dict[str, Any]) -> dict[str, Any]:
    """The sheet that the request names, or else the visible one that is most like a table of data."""
    book = CalamineWorkbook.from_filelike(BytesIO(data))
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in worksheets]
    if request["sheet"] is not None:
        candidates = [name for name in names if name == request["sheet"]]
    else:
        candidates = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible] or names
    sheet = max(map(book.get_sheet_by_name, candidates), key=_likeness_to_data, default=None)
    if sheet is None:
        return {"sheets": names, "sheet": None}

    last_row, last_column = sheet.end or (-1, -1)
    n_rows = last_row + 1
    width = last_column + 1
    if n_rows * width > request["max_cells"]:
        return {"shape": (n_rows, width)}
    rows = [
        [cell if type(cell) in (int, float) else str(cell) for cell in row]
        for row in sheet.to_python(skip_empty_area=False)
    ]
    n_merged = _fill_merged_cells(rows, sheet.merged_cell_ranges or (), width)
    lost_cells = list(_lost_cells(data, sheet.name, names.index(sheet.name)))
    for row, column, _ in lost_cells:
        if row < n_rows and column < width and rows[row][column] == 0:  # that zero only holds the formula's place
            rows[row][column] = ""
    return {"sheets": names, "sheet": sheet.name, "rows": rows, "merged": n_merged, "lost": lost_cells}


def _likeness_to_data(sheet: Any) -> tuple[bool, bool, int]:
    """A key to rank sheets by. A cover or a codebook is shorter than the data, but KoboToolbox's repeats are longer."""
    is_repeats = any("_parent_index" in row for row in sheet.to_python(nrows=1))
    return sheet.width > 1, not is_repeats, sheet.height


def _fill_merged_cells(rows: list[list[Any]], merged_ranges: Any, width: int) -> int:
    """Copy the value of each cell that is merged down a column into every row that it spans. Return their number."""
    n_merged = 0
    for (top, left), (bottom, right) in merged_ranges:
        if left == right and left < width:
            n_merged += 1
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return n_merged


def _lost_cells(data: bytes, sheet_name: str, sheet_position: int) -> LostCells:
    if not data.startswith(b"PK"):
        return _lost_in_xls(data, sheet_position)
    archive = ZipFile(BytesIO(data))
    if "content.xml" in archive.namelist():
        return _lost_in_ods(archive, sheet_name)
    return _lost_in_xlsx(archive, sheet_name)


def _attributes(element: Element) -> dict[str, str]:
    """An XML element's attributes, without their namespaces."""
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _lost_in_xls(data: bytes, sheet_position: int) -> LostCells:
    _, *sheets = data.split(_XLS_SHEET)
    if sheet_position >= len(sheets):
        return
    for typed, from_formula in re.findall(_XLS_ERROR, sheets[sheet_position]):
        address = typed or from_formula
        yield int.from_bytes(address[:2], "little"), int.from_bytes(address[2:], "little"), _ERROR


def _lost_in_xlsx(archive: ZipFile, sheet_name: str) -> LostCells:
    try:
        book_path = next(path for link, path in _links(archive, "") if link["Type"].endswith("/officeDocument"))
        sheet_xml = _sheet_xml(archive, book_path, sheet_name)
    except KeyError:  # calamine also finds parts that are misnamed, and those are not searched
        return
    if not _XLSX_ERROR_OR_FORMULA.search(sheet_xml):
        return
    # XlsxWriter stores 0 for every formula, and asks the spreadsheet to calculate them.
    zeros_are_placeholders = b'fullCalcOnLoad="1"' in archive.read(book_path) and not _XLSX_NONZERO_RESULT.search(
        sheet_xml
    )
    no_result = (None, "", "0") if zeros_are_placeholders else (None, "")
    for row, column, cell in _xlsx_cells(sheet_xml):
        result = cell.findtext("{*}v")
        gives_empty_text = result == "" and cell.get("t") == "str"
        if cell.get("t") == "e":
            yield row, column, _ERROR
        elif cell.find("{*}f") is not None and result in no_result and not gives_empty_text:
            yield row, column, _UNCALCULATED


def _links(archive: ZipFile, part: str) -> list[tuple[dict[str, str], str]]:
    """The attributes and the target of each link from this part of an .xlsx archive to another."""
    folder = dirname(part)
    links = fromstring(archive.read(join(folder, "_rels", f"{basename(part)}.rels")))
    return [(link.attrib, normpath(join(folder, link.attrib["Target"])).lstrip("/")) for link in links]


def _sheet_xml(archive: ZipFile, book_path: str, sheet_name: str) -> bytes:
    """A sheet's XML. It is empty for a binary workbook (.xlsb), which is not searched."""
    if book_path.endswith(".bin"):
        return b""
    sheets = map(_attributes, fromstring(archive.read(book_path)).iterfind(".//{*}sheet"))
    link_ids = [sheet["id"] for sheet in sheets if sheet["name"] == sheet_name]
    paths = [path for link, path in _links(archive, book_path) if link["Id"] in link_ids]
    return archive.read(paths[0]) if paths else b""


def _xlsx_cells(sheet_xml: bytes) -> Iterator[tuple[int, int, Element]]:
    """Each cell with its row and column. A row or a cell that states no address follows the one before it."""
    row = -1
    for _, element in iterparse(BytesIO(sheet_xml)):
        if not element.tag.endswith("}row"):
            continue
        row = int(element.attrib["r"]) - 1 if "r" in element.attrib else row + 1
        column = -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column_number(letters) - 1 if letters else column + 1
            yield row, column, cell
        element.clear()


def _column_number(letters: str) -> int:
    """A column's number from its letters: 1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _lost_in_ods(archive: ZipFile, sheet_name: str) -> LostCells:
    content = archive.read("content.xml")
    if b":formula=" not in content:
        return
    for table in fromstring(content).iterfind(".//{*}table"):
        if _attributes(table).get("name") != sheet_name:
            continue
        for row, row_element in _with_positions(table.findall(".//{*}table-row"), "number-rows-repeated"):
            for column, cell in _with_positions(list(row_element), "number-columns-repeated"):
                attributes = _attributes(cell)
                value_type = attributes.get("value-type")
                if value_type == "error":
                    yield row, column, _ERROR
                elif "formula" in attributes and not value_type and not len(cell):
                    yield row, column, _UNCALCULATED


def _with_positions(elements: list[Element], repeats_attribute: str) -> Iterator[tuple[int, Element]]:
    """Each row or cell of an .ods sheet with its position. One element may stand for a run of equal ones."""
    position = 0
    for element in elements:
        yield position, element
        position += int(_attributes(element).get(repeats_attribute, 1))
