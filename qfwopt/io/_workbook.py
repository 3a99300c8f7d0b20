"""Reading the cells of an xlsx sheet."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
import zlib
from itertools import islice
from typing import Any

from qfwopt.io._cells import Record, listing, shown
from qfwopt.io._columns import require_size
from qfwopt.io._table import find_name

MAX_UNPACKED_BYTES = 2**29
MAX_SHEET_CELLS = 2**24


def read_sheet(
    data: bytes, sheet: str | int | None, decimal: str, notices: list[str]
) -> list[Record]:
    """Return a sheet's rows as text, with formulas replaced by their saved results."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"the workbook unpacks to {unpacked:,} bytes, over the limit of "
                f"{MAX_UNPACKED_BYTES:,}: save it as CSV"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # About styles, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _records(_choose(book.worksheets, sheet, notices), decimal)
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, TypeError) as error:
        raise ValueError(f"this is not a readable xlsx workbook ({error})") from None


def _choose(sheets: list[Any], wanted: str | int | None, notices: list[str]) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs save a wrong size.
    if wanted is not None:
        return sheets[find_name([sheet.title for sheet in sheets], wanted, "sheet")]
    if len(sheets) == 1:
        return sheets[0]
    tables = [sheet for sheet in sheets if _holds_numbers(sheet)]
    if len(tables) != 1:
        titles = listing([sheet.title for sheet in tables or sheets])
        raise ValueError(f"the workbook has the sheets {titles}: choose one with --sheet")
    notices.append(f"Read sheet {shown(tables[0].title)}, the only one with rows of numbers.")
    return tables[0]


def _holds_numbers(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), 100)
    return sum(any(isinstance(cell, int | float) for cell in row) for row in rows) >= 2


def _records(sheet: Any, decimal: str) -> list[Record]:
    rows: list[Record] = []
    width = last_filled = 0
    for row, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_as_text(value, decimal) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        last_filled = row if cells else last_filled
        require_size(row, max(width, 1), MAX_SHEET_CELLS)
        rows.append((row, cells))
    return [(row, cells + [""] * (width - len(cells))) for row, cells in rows[:last_filled]]


def _as_text(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
