"""The options of every command that reads a table."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

_OPTIONS = {
    "encoding": click.option(
        "--encoding", metavar="NAME", help="Text encoding, such as cp1251. Detected by default."
    ),
    "delimiter": click.option(
        "--delimiter",
        metavar="CHAR",
        help="What separates cells: a character, 'tab' or 'space'. Detected by default.",
    ),
    "decimal": click.option(
        "--decimal", metavar="CHAR", help="Decimal mark, '.' or ','. Detected by default."
    ),
    "header": click.option(
        "--header/--no-header",
        default=None,
        help="Whether the table starts with column names. Detected by default.",
    ),
    "sheet": click.option("--sheet", metavar="NAME", help="Sheet of a workbook: name or number."),
}


def table_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the reading options, and pass those given as `reading`, for `read_table`."""

    @functools.wraps(command)
    def with_reading(*args: Any, **options: Any) -> Any:
        given = {name: options.pop(name, None) for name in _OPTIONS}
        reading = {name: value for name, value in given.items() if value is not None}
        return command(*args, reading=reading, **options)

    for option in reversed(_OPTIONS.values()):
        with_reading = option(with_reading)
    return with_reading
