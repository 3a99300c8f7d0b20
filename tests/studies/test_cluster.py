import importlib
import json
import os
import socket
import sys

import pytest

from qfwopt.studies import cluster, sweep

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def address():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    ) as local:
        yield local.scheduler_address


def test_a_worker_killed_midway_loses_no_row(address, tmp_path):
    def fragile(marker, seed):
        if seed == 5 and not marker.exists():
            marker.touch()
            os._exit(1)
        return seed**2

    study = sweep(fragile, tmp_path / "killed", seeds=range(12), scheduler=address)
    assert (tmp_path / "killed").exists()
    assert study.table.fun.tolist() == [seed**2 for seed in range(12)]


def test_workers_need_none_of_the_users_modules(address, tmp_path, monkeypatch):
    (tmp_path / "sweep_helper.py").write_text("def cube(x): return x**3")
    (tmp_path / "sweep_model.py").write_text(
        "import sweep_helper\ndef solve(seed): return sweep_helper.cube(seed)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    solve = importlib.import_module("sweep_model").solve
    for path in tmp_path.glob("*.py"):
        path.unlink()
    with distributed.Client(address, set_as_default=False) as client:
        assert sweep(solve, seeds=[2, 3], scheduler=client).table.fun.tolist() == [8, 27]
        assert client.status == "running"


def test_rows_do_not_depend_on_where_they_ran(address, tmp_path, monkeypatch, qfwopt_command):
    # The workers started in another folder, where this name means nothing.
    monkeypatch.chdir(tmp_path)
    (tmp_path / "payoffs.csv").write_text("3,-1\n-2,1\n")
    words = ["sweep", "game", "payoffs.csv", "--seeds=0:3", "--eps=0.2", "--backend=exact"]
    there, here = (
        json.loads(qfwopt_command(*words, "--json", "--quiet", place).stdout)["rows"]
        for place in (f"--scheduler={address}", "--workers=1")
    )
    assert all(row.pop("seconds") > 0 and row["success"] for row in there + here)
    assert there == here


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"no Dask scheduler answered at {address}"):
            sweep(scheduler=address)


def test_without_dask_the_extra_is_named(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r"pip install .dask\[distributed\]"):
        sweep(scheduler=address)
