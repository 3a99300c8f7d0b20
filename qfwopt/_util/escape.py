"""Escapes that keep a user's text as text in each kind of output."""

from __future__ import annotations

import re

# Control characters, line separators, and the marks that reorder what follows them.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_SIGNED_NUMBER = re.compile(r"[+-](?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_LATEX = str.maketrans(
    {symbol: "\\" + symbol for symbol in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a table row these would be read as arguments of the line break.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
_MARKDOWN = str.maketrans(
    {symbol: "\\" + symbol for symbol in "\\`*_[]|#~$"} | {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
)


def terminal(text: str) -> str:
    """Return `text` on one line, with control characters spelled out."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def latex(text: str) -> str:
    """Return `text` for LaTeX's text mode."""
    return _one_line(text).translate(_LATEX)


def markdown(text: str) -> str:
    """Return `text` for a Markdown table cell or the middle of a line."""
    return _one_line(text).translate(_MARKDOWN)


def csv_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. Quoting is left to `csv`."""
    return "'" + text if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def plot_label(text: str) -> str:
    """Return `text` so that matplotlib does not read it as mathematics."""
    return _one_line(text).replace("$", r"\$")


def _one_line(text: str) -> str:
    return terminal(re.sub(r"[\t\r\n]+", " ", text))
