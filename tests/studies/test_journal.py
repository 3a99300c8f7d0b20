import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from qfwopt.studies import sweep

VERSION_1 = Path(__file__).with_name("journal_v1.jsonl")
X, Y = [[1.0, 0.0], [0.0, 2.0], [1.0, 1.0]], [0.5, -1.0, 0.0]
SETTINGS = {"seeds": [0, 1], "eps": 0.1, "backends": "exact", "radius": 0.75}


@pytest.fixture
def journal(tmp_path):
    return Path(shutil.copy(VERSION_1, tmp_path))


def scaled(factor):
    def solve(seed):
        if seed == 3 and "FAIL" in os.environ:
            raise MemoryError
        return {"value": factor * seed, "pid": os.getpid()}

    return solve


def test_a_resume_runs_only_torn_missing_and_crashed_solves(tmp_path, monkeypatch):
    path = tmp_path / "journal.jsonl"
    monkeypatch.setenv("FAIL", "")
    first = sweep(scaled(2), journal=path, workers=1).table
    assert first.success.tolist() == [True, True, True, False, True]
    monkeypatch.delenv("FAIL")
    path.write_bytes(path.read_bytes()[:-9])
    second = sweep(scaled(2), journal=path, workers=1).table
    assert second.value.tolist() == [0, 2, 4, 6, 8]
    assert (second.pid == first.pid[0]).tolist() == [True, True, True, False, False]
    assert sweep(scaled(2), journal=path).table.equals(second)
    for other in (scaled(3), lambda seed: 0):
        with pytest.raises(ValueError, match="differs in its solver"):
            sweep(other, journal=path)


def test_version_1_still_resumes(journal):
    table = sweep("lasso", np.array(X), Y, journal=journal, **SETTINGS).table
    assert table.success.tolist() == [True, True]
    assert journal.read_bytes() == VERSION_1.read_bytes()


@pytest.mark.parametrize(
    ("solver", "y", "changes", "message"),
    [
        ("ridge", Y, {}, "solver"),
        ("lasso", [0.5, -1.0, 1e-12], {}, "data"),
        ("lasso", Y, {"seeds": [1, 0]}, r"seeds \(\[0, 1\] there, \[1, 0\] here\)"),
        ("lasso", Y, {"radius": 1.0}, r"radius \(0.75 there, 1.0 here\)"),
        ("lasso", Y, {"step": "pairwise"}, r"step \(not set there"),
    ],
)
def test_another_sweep_is_refused(journal, solver, y, changes, message):
    with pytest.raises(ValueError, match=f"differs in its {message}"):
        sweep(solver, X, y, journal=journal, **SETTINGS | changes)
    assert journal.read_bytes() == VERSION_1.read_bytes()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('{"format"', "a,b", "not a sweep's journal"),
        ('"format_version": 1', '"format_version": 2', "format version 2"),
        ('{"row": 0', '{"ro', "damaged at line 2"),
    ],
)
def test_an_unreadable_file_is_left_alone(journal, old, new, message):
    text = journal.read_text().replace(old, new)
    journal.write_text(text)
    with pytest.raises(ValueError, match=message):
        sweep("lasso", X, Y, journal=journal, **SETTINGS)
    assert journal.read_text() == text
