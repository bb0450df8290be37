"""One sheet of an Excel or OpenDocument workbook, as rows of numbers and texts."""

from io import BytesIO
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def extract(data: bytes, request: dict[str, Any]) -> dict[str, Any]:
    book = CalamineWorkbook.from_filelike(BytesIO(data))
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in worksheets]
    if request["sheet"] is not None:
        candidates = [name for name in names if name == request["sheet"]]
    else:
        candidates = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible] or names
    # A cover sheet or a codebook is shorter than the data.
    loaded = (book.get_sheet_by_name(name) for name in candidates)
    sheet = max(loaded, key=lambda sheet: (sheet.width > 1, sheet.height), default=None)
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
    return {"sheets": names, "sheet": sheet.name, "rows": rows, "merged": len(merged)}
