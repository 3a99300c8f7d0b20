"""Turning the rows below the header into numbers, a block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from qfwopt.io._cells import Record, cell_error, listing, number
from qfwopt.io._columns import Columns, require_size
from qfwopt.io._layout import Layout
from qfwopt.io._table import Table
from qfwopt.io._text import records

# A point among decimal commas marks thousands: make it fail, so that it gets a closer look.
_DECIMAL_COMMA = str.maketrans(",.", ".\x01")


class Rows:
    """Collects a table's rows. Columns that may be text are kept as text until the end."""

    def __init__(self, layout: Layout, columns: Columns, decimal: str) -> None:
        self._layout, self._columns, self._decimal = layout, columns, decimal
        self._unread = layout.unsure | columns.dropped
        self._numeric = [column for column in range(layout.width) if column not in self._unread]
        self._unsure: dict[int, list[str]] = {
            c: [] for c in sorted(layout.unsure - columns.dropped)
        }
        self._blocks: list[np.ndarray] = []
        self._row_numbers: list[np.ndarray] = []
        self._empty: list[int] = []
        self._short: list[int] = []
        self._count = 0

    def add_lines(self, lines: list[str], first_line: int, delimiter: str) -> None:
        """Add lines of text: in one step if they are regular, or else cell by cell."""
        skipped = max(0, self._layout.first_row - first_line)
        lines, first_line = lines[skipped:], first_line + skipped
        values = self._parse_regular(lines, delimiter) if any(map(str.strip, lines)) else None
        if values is None:
            self.add_records(records(lines, first_line, delimiter))
            return
        if self._unsure:
            cells = _load(lines, delimiter, dtype=object, usecols=list(self._unsure))
            for place, column in enumerate(self._unsure.values()):
                column.extend(cells[:, place].tolist())
        self._append(values, np.arange(first_line, first_line + len(lines)))

    def add_records(self, rows: Iterable[Record]) -> None:
        """Add rows cell by cell, naming the first cell that is wrong."""
        width, allow_missing = self._layout.width, self._columns.allow_missing
        numbers: list[float] = []
        row_numbers = []
        for row, cells in rows:
            if row < self._layout.first_row:
                continue
            # In a bare matrix, a row of separators is one whose cells are all unknown.
            unknown = allow_missing and len(cells) == width > 1 and not self._layout.header
            if not unknown and not any(cell.strip() for cell in cells):
                self._empty.append(row)
                continue
            if len(cells) != width:
                require_size(self._count + len(row_numbers), width)
                cells = self._fit(row, cells)
            for column in self._numeric:
                value = number(cells[column], self._decimal)
                if value is None or not (
                    math.isfinite(value) or (allow_missing and value != value)
                ):
                    raise cell_error(row, self._columns.names[column], cells[column], self._decimal)
                numbers.append(value)
            for column, collected in self._unsure.items():
                collected.append(cells[column])
            row_numbers.append(row)
        values = np.zeros((len(row_numbers), width))
        values[:, self._numeric] = np.reshape(numbers, (len(row_numbers), len(self._numeric)))
        self._append(values, np.array(row_numbers, dtype=int))

    def table(self) -> Table:
        """Return the finished table."""
        values, rows = np.concatenate(self._blocks), np.concatenate(self._row_numbers)
        self._blocks.clear()
        end = len(rows)
        while end > 1 and self._is_blank(values, end - 1):
            end -= 1
        for cells in self._unsure.values():
            del cells[end:]
        notices = self._columns.notices
        if empty := sorted(self._empty + rows[end:].tolist()):
            notices.append(f"Left out empty {_rows(empty)}.")
        if self._short:
            notices.append(
                f"Read the cells absent from the end of {_rows(self._short)} as missing."
            )
        return self._columns.table(values[:end], rows[:end], self._unsure, self._decimal)

    def _is_blank(self, values: np.ndarray, row: int) -> bool:
        has_text = any(cells[row].strip() for cells in self._unsure.values())
        return not has_text and bool(np.isnan(values[row, self._numeric]).all())

    def _append(self, values: np.ndarray, row_numbers: np.ndarray) -> None:
        self._count += len(values)
        require_size(self._count, self._layout.width)
        self._blocks.append(values)
        self._row_numbers.append(row_numbers)

    def _fit(self, row: int, cells: list[str]) -> list[str]:
        width, used = self._layout.width, self._layout.used_width
        fault = f"row {row} has {len(cells)} cells, but the table has {used} columns"
        if any(cell.strip() for cell in cells[width:]):
            raise ValueError(f"{fault}: quote cells that hold the delimiter, or check --delimiter")
        if len(cells) < used:
            if "\n" in cells[-1]:
                raise ValueError(f"row {row} opens a quote that is never closed")
            if not self._columns.allow_missing or len(cells) == 1:
                absent = listing(self._columns.names[len(cells) : used], 3)
                raise ValueError(f"{fault}: column {absent} is missing. Complete or remove the row")
            self._short.append(row)
        return (cells + [""] * width)[:width]

    def _parse_regular(self, lines: list[str], delimiter: str) -> np.ndarray | None:
        """Return the numbers, or None if anything in the lines needs a closer look."""
        if not self._numeric or delimiter == self._decimal:
            return None
        allow_missing = self._columns.allow_missing
        if self._decimal == ",":
            lines = "\n".join(lines).translate(_DECIMAL_COMMA).split("\n")
        if allow_missing and delimiter != " ":
            lines = _spell_missing(lines, delimiter)
        try:
            values = _load(lines, delimiter, converters=dict.fromkeys(self._unread, len))
        except ValueError:
            return None
        if values.shape != (len(lines), self._layout.width):
            return None
        if not allow_missing:
            return values if np.isfinite(values).all() else None
        blank_rows = np.isnan(values).sum(axis=1) == len(self._numeric)
        return None if blank_rows.any() or np.isinf(values).any() else values


def _load(lines: list[str], delimiter: str, **options: object) -> np.ndarray:
    separator = None if delimiter == " " else delimiter
    return np.loadtxt(  # type: ignore[call-overload]
        lines, delimiter=separator, comments=None, quotechar='"', ndmin=2, **options
    )


def _spell_missing(lines: list[str], delimiter: str) -> list[str]:
    gap, filled = delimiter * 2, f"{delimiter}nan{delimiter}"
    padded = (f"{delimiter}{line}{delimiter}" for line in lines)
    return [line.replace(gap, filled).replace(gap, filled)[1:-1] for line in padded]


def _rows(numbers: list[int]) -> str:
    return f"{'row' if len(numbers) == 1 else 'rows'} {listing(numbers)}"
