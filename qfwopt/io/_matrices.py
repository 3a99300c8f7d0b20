"""Formats that hold numbers alone: npy, Matrix Market and svmlight."""

from __future__ import annotations

import io
import math
import re
import tokenize

import numpy as np

from qfwopt.io._cells import shown
from qfwopt.io._columns import require_size

_REAL = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_SVMLIGHT_START = re.compile(
    rf"(?:\s*+#.*\n)*+\s*+(?:{_REAL}\s++)+?(?:qid:\d+\s+)?\d+:\S+?(?:\s|$)"
)
_SVMLIGHT_LINE = re.compile(rf"{_REAL}(?:\s+qid:\d+)?(?:\s+\d+:{_REAL})*+")


def read_npy(data: bytes) -> np.ndarray:
    """Return the array as a matrix. Its header is checked first, and nothing is unpickled."""
    stream = io.BytesIO(data)
    try:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, fortran, dtype = np.lib.format.read_array_header_2_0(stream)
    except (ValueError, SyntaxError, tokenize.TokenError) as error:
        raise ValueError(f"the npy header is damaged ({error})") from None
    if dtype.kind not in "biuf":
        raise ValueError(f"the array must hold real numbers, got type {dtype}")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise ValueError(f"the array must have one or two non-empty dimensions, got shape {shape}")
    require_size(shape[0], math.prod(shape[1:]))
    if len(data) - stream.tell() < math.prod(shape) * dtype.itemsize:
        raise ValueError(f"the file is cut short: it cannot hold an array of shape {shape}")
    flat = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return flat.reshape(shape[0], -1, order="F" if fortran else "C").astype(float, order="C")


def is_matrix_market(text: str) -> bool:
    """Whether the text starts with Matrix Market's banner."""
    return text[:200].lstrip().lower().startswith("%%matrixmarket")


def read_matrix_market(text: str, allow_missing: bool, notices: list[str]) -> np.ndarray:
    """Return the dense matrix. Entries not listed are zero, or missing where that is allowed."""
    import scipy.io

    numbered = [(row, line.strip()) for row, line in enumerate(text.split("\n"), 1)]
    banner = next(line for _, line in numbered if line).lower().split()
    numbered = [(row, line) for row, line in numbered if line and not line.startswith("%")]
    if len(banner) != 5 or not numbered:
        raise ValueError("a Matrix Market file needs a banner of five words, then its size")
    if banner[3] == "complex":
        raise ValueError("the matrix must be real, got a complex Matrix Market file")
    # SciPy reads "1,5" as 1 and "2x" as 2, so the entries are checked here.
    value = {"pattern": [], "integer": [r"[+-]?\d+(?:\.0*)?"]}.get(banner[3], [_REAL])
    entry = re.compile(r"\s+".join([r"\d+", r"\d+"] * (banner[2] == "coordinate") + value))
    for row, line in numbered[1:]:
        if not entry.fullmatch(line):
            raise ValueError(f"line {row}: {shown(line)} is not a valid {banner[3]} entry")
    if not re.fullmatch(r"\d+\s+\d+(\s+\d+)?", numbered[0][1]):
        raise ValueError(f"line {numbered[0][0]}: {shown(numbered[0][1])} is not the matrix's size")
    lines = [" ".join(["%%MatrixMarket", *banner[1:]]), *(line for _, line in numbered), ""]
    data = "\n".join(lines).encode()
    try:
        rows, columns, entries, form, _, symmetry = scipy.io.mminfo(io.BytesIO(data))
        require_size(rows, columns)
        if not rows * columns or (symmetry != "general" and rows != columns):
            raise ValueError(f"a {symmetry} matrix cannot be {rows} × {columns}")
        if form == "array" and symmetry != "general":
            entries = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
        if entries != len(numbered) - 1:
            raise ValueError(f"{entries} entries are declared, but {len(numbered) - 1} follow")
        matrix = scipy.io.mmread(io.BytesIO(data))
    except (ValueError, OverflowError) as error:
        # SciPy counts the lines that it was given, which hold no comments.
        places = [1, *(row for row, _ in numbered), numbered[-1][0]]
        message = re.sub(r"^Line (\d+)", lambda m: f"line {places[int(m[1]) - 1]}", str(error))
        raise ValueError(message) from None
    if form == "array":
        return np.asarray(matrix, dtype=float)
    listed = matrix.nnz
    matrix.sum_duplicates()
    if matrix.nnz < listed:
        notices.append("Added up the entries that are listed more than once.")
    values = np.full((rows, columns), np.nan if allow_missing else 0.0)
    values[matrix.row, matrix.col] = matrix.data
    if allow_missing and matrix.nnz < values.size:
        notices.append("Read the entries that are not listed as missing, not as zero.")
    return values


def is_svmlight(text: str) -> bool:
    """Whether the text starts like "label index:value", and not like a number and a time."""
    start = _SVMLIGHT_START.match(text[: 2**16])
    if start is None:
        return False
    line = text[text.rfind("\n", 0, start.end() - 1) + 1 :][:2000].partition("\n")[0]
    return all(":" in token for token in line.partition("#")[0].split()[1:-1]) and (
        len(line) == 2000 or bool(_SVMLIGHT_LINE.fullmatch(line.partition("#")[0].strip()))
    )


def read_svmlight(text: str) -> np.ndarray:
    """Return the features, with the labels as the last column."""
    from sklearn.datasets import load_svmlight_file

    lines = [line.partition("#")[0].strip() for line in text.split("\n")]
    try:
        features, labels = load_svmlight_file(io.BytesIO("\n".join(lines).encode()))
    except (ValueError, OverflowError) as error:
        raise ValueError(_svmlight_fault(lines) or f"this is not svmlight data ({error})") from None
    require_size(features.shape[0], features.shape[1] + 1)
    features.resize(features.shape[0], features.shape[1] + 1)
    values = features.toarray()
    values[:, -1] = labels
    return values


def _svmlight_fault(lines: list[str]) -> str | None:
    for row, line in enumerate(lines, 1):
        tokens = line.split()
        for end, token in enumerate(tokens):
            if not _SVMLIGHT_LINE.fullmatch(f"0 {token}" if end else token):
                return f"line {row}: {shown(token)} is not {'index:value' if end else 'a number'}"
        indices = [int(token.partition(":")[0]) for token in tokens[1:] if token[0] != "q"]
        if indices != sorted(set(indices)):
            return f"line {row}: the feature indices must increase"
    return None
