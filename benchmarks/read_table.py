"""CPU time and peak memory of `read_table` beside `pandas.read_csv`.

Run: python benchmarks/read_table.py [--megabytes 25 100] [--cases short wide]
Each figure is the best of three fresh processes, and the two readers' sums must agree.
"""

from __future__ import annotations

import argparse
import math
import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

# For each case: columns, and the format of a number.
CASES = {
    "short": (20, "%.4f"),
    "precise": (20, "%.17g"),
    "labelled": (20, "%.4f"),
    "decimal-comma": (20, "%.4f"),
    "missing": (20, "%.4f"),
    "wide": (65_536, "%.4f"),
}


def write_case(path: Path, case: str, megabytes: int) -> None:
    """Write a table of about the given size, by repeating a block of random rows."""
    width, form = CASES[case]
    rng = np.random.default_rng(0)
    values = rng.normal(size=(max(4, 100_000 // width), width))
    if case == "missing":
        values[rng.random(values.shape) < 0.3] = np.nan
    label = "sample," if case == "labelled" else ""
    header = label + ",".join(f"c{column}" for column in range(width)) + "\n"
    row_form = label + ",".join([form] * width) + "\n"
    block = "".join(row_form % tuple(row) for row in values).replace("nan", "")
    if case == "decimal-comma":
        header, block = (text.translate(str.maketrans(",.", ";,")) for text in (header, block))
    with path.open("w") as file:
        file.write(header)
        file.writelines([block] * round(megabytes * 1e6 / len(block)))


def measure(reader: str, path: Path, case: str) -> tuple[float, float, float]:
    """Return CPU seconds, the growth of peak memory in MB (on Linux), and the cells' sum."""
    import pandas as pd

    from qfwopt.io import read_table

    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    if reader == "pandas":
        options = {"sep": ";", "decimal": ","} if case == "decimal-comma" else {}
        result = pd.read_csv(path, **options)
    else:
        result = read_table(path, allow_missing=case == "missing")
    seconds = time.process_time() - start
    peak = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1e3
    values = result.select_dtypes("number").to_numpy() if reader == "pandas" else result.values
    return seconds, peak, float(np.nansum(values))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[25, 100])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    options = parser.parse_args()
    print("case             MB  ours s  pandas s  ratio  ours MB  pandas MB")
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        path = Path(folder) / "table.csv"
        for case in options.cases:
            for megabytes in options.megabytes:
                write_case(path, case, megabytes)
                ours, peer = (
                    min(pool.submit(measure, reader, path, case).result() for _ in range(3))
                    for reader in ("qfwopt", "pandas")
                )
                if not math.isclose(ours[2], peer[2], rel_tol=1e-8):
                    raise SystemExit(f"{case}: the sums differ, {ours[2]} and {peer[2]}")
                print(
                    f"{case:14}{path.stat().st_size / 1e6:5.0f}{ours[0]:8.2f}{peer[0]:10.2f}"
                    f"{ours[0] / peer[0]:7.2f}{ours[1]:9.0f}{peer[1]:11.0f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
