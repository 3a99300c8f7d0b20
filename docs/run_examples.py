"""Run the Python examples of the manual: python docs/run_examples.py [PAGE…]

A page's blocks run in order, in one namespace and in a scratch folder. A block fenced as
"python notest" needs something that CI lacks, and is only compiled.
"""

import contextlib
import io
import os
import re
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```python( notest)?\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run(page):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        # Blank lines make a traceback point at the line of the page.
        source = "\n" * text.count("\n", 0, block.start(2)) + block[2]
        code = compile(source, str(page), "exec")
        if not block[1]:
            exec(code, namespace)


if __name__ == "__main__":
    os.environ.setdefault("MPLBACKEND", "Agg")
    pages = [Path(name).resolve() for name in sys.argv[1:]]
    for page in pages or [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        start = time.perf_counter()
        with (
            tempfile.TemporaryDirectory() as scratch,
            contextlib.chdir(scratch),
            contextlib.redirect_stdout(io.StringIO()),
        ):
            run(page)
        print(f"{page.name}: ran in {time.perf_counter() - start:.1f} s", flush=True)
