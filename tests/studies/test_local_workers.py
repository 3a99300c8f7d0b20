import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from qfwopt.studies import sweep

# It has no __main__ guard.
SCRIPT = """
import os, pathlib, time
import qfwopt

def slow(seed):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    time.sleep(120)

qfwopt.sweep(slow, workers=2)
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_dying_worker_costs_only_the_solve_that_always_kills_it(tmp_path):
    def fragile(marker, seed):
        if seed == 2 or (seed == 1 and not marker.exists()):
            marker.touch()
            os._exit(1)
        return {"square": seed**2, "threads": os.environ["OMP_NUM_THREADS"], "pid": os.getpid()}

    table = sweep(fragile, tmp_path / "died", seeds=range(4), workers=1).table
    assert table.square.fillna(-1).tolist() == [0, 1, -1, 9]
    assert table.exception[2] == "WorkerDied" and table.threads[3] == "1"
    assert not any(psutil.pid_exists(int(pid)) for pid in table.pid.dropna())


def test_a_solve_on_a_device_is_not_tried_twice(tmp_path):
    def stand_in(log, **settings):
        with log.open("a") as file:
            file.write("spent\n")
        os._exit(1)

    sweep(stand_in, tmp_path / "log", seeds=0, backends="ibm_mock", budget=1)
    assert (tmp_path / "log").read_text() == "spent\n"


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("ending", ["ctrl-c", "kill"])
def test_no_worker_outlives_the_sweep(tmp_path, ending):
    restore = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    (tmp_path / "script.py").write_text(restore + SCRIPT)
    with subprocess.Popen(
        [sys.executable, "script.py"], cwd=tmp_path, stderr=subprocess.PIPE, start_new_session=True
    ) as script:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
            if ending == "ctrl-c":
                os.killpg(script.pid, signal.SIGINT)
            else:
                script.kill()
            errors = script.communicate(timeout=60)[1]
        finally:
            script.kill()
    assert errors.count(b"Traceback") == (ending == "ctrl-c")
    wait_until(lambda: all(has_ended(int(path.stem)) for path in tmp_path.glob("*.pid")))
