"""Example data that comes with scikit-learn."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from qfwopt._util.checks import read_only
from qfwopt.io._table import Table


def diabetes(drop: Iterable[str] = ()) -> Table:
    """Return the diabetes data of Efron, Hastie, Johnstone and Tibshirani (2004), in raw units."""
    from sklearn.datasets import load_diabetes

    data = load_diabetes(scaled=False)
    names = (*data.feature_names, "target")
    values = np.column_stack([data.data, data.target])
    table = Table(values, names, True, None, "", {}, names[-1], (), names)
    kept = sorted(set(range(len(names))) - {table.index(name) for name in drop})
    if not kept:
        raise ValueError("every column was dropped: keep a target and at least one feature")
    columns = tuple(names[at] for at in kept)
    return replace(
        table, values=read_only(values[:, kept]), columns=columns, default_target=columns[-1]
    )
