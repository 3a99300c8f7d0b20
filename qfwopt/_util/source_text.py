"""Reading the files that people write in an editor, such as TOML and OpenQASM."""

from __future__ import annotations

import codecs
from pathlib import Path


def read_limited(path: Path, max_bytes: int) -> bytes:
    """Return the bytes of a regular file of at most `max_bytes`."""
    if not path.is_file():
        raise ValueError(f"cannot read {path}: there is no such file")
    if (size := path.stat().st_size) > max_bytes:
        raise ValueError(f"{path} must be at most {max_bytes:,} bytes, got {size:,}")
    return path.read_bytes()


def read_source(path: Path, max_bytes: int) -> str:
    """Return the text with plain newlines. Its syntax is ASCII, so stray bytes are replaced."""
    data = read_limited(path, max_bytes)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
