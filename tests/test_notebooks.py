"""How the notebooks are stored. `python notebooks/run.py` executes them."""

import json
import runpy
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_clean_listed_and_checks_itself(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert not any(cell["outputs"] or cell["execution_count"] for cell in code)
    assert sum("assert " in line for cell in code for line in cell["source"]) >= 3
    assert f"({path.name})" in (FOLDER / "README.md").read_text(encoding="utf-8")


def test_a_failing_display_fails_the_run(tmp_path, monkeypatch, capsys):
    pytest.importorskip("nbclient")
    import nbformat

    source = "class Broken:\n    def _repr_html_(self):\n        return 1 / 0\nBroken()"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    nbformat.write(notebook, path := tmp_path / "broken.ipynb")
    monkeypatch.setattr(sys, "argv", ["run.py", str(path)])
    assert runpy.run_path(str(FOLDER / "run.py"))["main"]() == 1
    assert "ZeroDivisionError" in capsys.readouterr().err
