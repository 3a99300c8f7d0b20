"""What one cell holds: a number, nothing, or text."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from qfwopt._util.escape import csv_cell

# A row's number in the file, and its cells.
Record = tuple[int, list[str]]

_MISSING = frozenset({"", "na", "n/a", "nan", "-nan", "null", "?", "#n/a", "<na>"})
_INVISIBLE = dict.fromkeys(map(ord, "\x00\ufeff\u200b\u200e\u200f"))
_MARKS = str.maketrans({"−": "-", "–": "-", "’": "'"}) | _INVISIBLE
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*(?:[{decimal}]\d+)?"
        rf"|(?:\d+(?:[{decimal}]\d+)?|[{decimal}]\d+)(?:[eEdD][+-]\d+|[eE]\d+)?)"
    )
    for decimal, group in (".,", ",.")
}
_AMOUNT = r"\d[\d.,' ]*+"
_NUMBER_LIKE = re.compile(rf"-?[$€£¥] ?-?{_AMOUNT}|[+-]?{_AMOUNT}[%$€£¥-]|\([$€£¥]?{_AMOUNT}\)")
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans(",dD", ".ee", ". '")}


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or a usual spelling of "no value"."""
    return cell.strip().lower() in _MISSING


def number(cell: str, decimal: str) -> float | None:
    """Return the cell's number, NaN if it is missing, or None if it is text."""
    if not cell:
        return math.nan
    if "_" not in cell and (decimal == "." or "." not in cell):
        try:
            return float(cell)
        except ValueError:
            pass
    if not cell.isascii():
        # Superscripts and fractions would fold into other numbers: 10² into 102.
        if any(unicodedata.category(symbol) == "No" for symbol in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell).translate(_MARKS)
    cell = cell.strip().strip("\x00")
    if is_missing(cell):
        return math.nan
    return float(cell.translate(_TO_PYTHON[decimal])) if _NUMBER[decimal].fullmatch(cell) else None


def usable_number(row: int, column: str, cell: str, decimal: str, allow_missing: bool) -> float:
    """Return the cell's number, or raise an error that says where it is and what is wrong."""
    value = number(cell, decimal)
    if value is None or math.isinf(value) or (math.isnan(value) and not allow_missing):
        raise cell_error(row, column, cell, decimal)
    return value


def resembles_number(cell: str) -> bool:
    """Whether the cell is meant as a number, even in a form that is refused, such as 5% or (5)."""
    return _NUMBER_LIKE.fullmatch(cell.strip()) is not None or any(
        number(cell, decimal) is not None for decimal in ".,"
    )


def clean(cell: str) -> str:
    """Return a name or label without padding, or the apostrophe that marks it as text."""
    if not cell.isascii() or "\x00" in cell:
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and mark_as_text(cell[1:]) == cell else cell


def mark_as_text(text: str) -> str:
    """Put an apostrophe before text that would be read as a number or run as a formula."""
    return "'" + text if text and number(text, ".") is not None else csv_cell(text)


def detect_decimal(records: Iterable[Record], notices: list[str]) -> str:
    """Return the decimal mark that the cells prove. Refuse to guess what 1,234 means."""
    votes = {".": 0, ",": 0}
    commas: list[tuple[int, str]] = []
    points: dict[int, tuple[int, str]] = {}
    hundreds = set()
    for row, cells in records:
        for column, cell in enumerate(map(str.strip, cells)):
            if "." not in cell and "," not in cell:
                if len(cell) == 3 and cell.isdecimal():
                    hundreds.add(column)
                continue
            marks = [mark for mark in votes if number(cell, mark) is not None]
            if len(marks) == 1:
                votes[marks[0]] += 1
                if votes[marks[0]] == 1000:
                    return marks[0]
            elif marks and "," in cell:
                commas = commas or [(row, cell)]
            elif marks:
                points.setdefault(column, (row, cell))
    # 1.234 is in doubt only beside whole hundreds, as in a column of 817 and 3.313.
    doubtful = commas + [place for column, place in points.items() if column in hundreds]
    if doubtful and not any(votes.values()):
        raise ValueError(
            f"row {doubtful[0][0]}: the mark in {shown(doubtful[0][1])} could stand for decimals "
            "or thousands: name the decimal mark with --decimal . or --decimal ,"
        )
    if points and not any(votes.values()):
        notices.append("Read points as decimal marks. If they mark thousands, pass --decimal ,")
    return max(votes, key=votes.__getitem__)


def cell_error(row: int, column: str, cell: str, decimal: str = ".") -> ValueError:
    """Explain why a cell cannot be used as a number."""
    value = number(cell, decimal)
    other = "," if decimal == "." else "."
    advice = "correct it"
    if value is None:
        fault = f"{shown(cell.strip())} is not a number"
        if number(cell, other) is not None:
            advice += f", pass --decimal {other} if that is the decimal mark"
    elif math.isnan(value):
        fault = "the value is missing" + (f" ({shown(cell.strip())})" if cell.strip() else "")
        advice = "fill it in, remove the row"
    else:
        fault = f"{shown(cell.strip())} is not finite"
    return ValueError(
        f"row {row}, column {shown(column)}: {fault}: {advice}, or leave the column out with --drop"
    )


def shown(text: str) -> str:
    """Quote a user's text for a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= 60 else text[:59] + "…")


def listing(items: Sequence[str] | Sequence[int], limit: int = 8) -> str:
    """List the first few names or numbers for a message."""
    parts = [shown(item) if isinstance(item, str) else str(item) for item in items[:limit]]
    return ", ".join(parts) + (f" and {len(items) - limit} more" if len(items) > limit else "")
