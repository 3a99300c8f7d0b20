"""Execute the notebooks with this interpreter: python notebooks/run.py [NOTEBOOK…] [--save DIR]"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

HERE = Path(__file__).resolve().parent
CELL_SECONDS = 600


def execute(path: Path) -> nbformat.NotebookNode:
    """Return the notebook with its outputs. The file is left as it is."""
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    # With no installed kernels in sight, "python3" is ipykernel on this interpreter.
    kernels = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=kernels)
    with tempfile.TemporaryDirectory() as scratch:
        if sys.platform != "win32":
            # Sockets in a private folder, in place of open ports.
            manager.transport, manager.ip = "ipc", f"{scratch}/kernel"
        client = NotebookClient(notebook, km=manager, timeout=CELL_SECONDS)
        client.execute(cwd=scratch, cleanup_kc=True)
    # A display that fails leaves an error among the outputs, but does not fail its cell.
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.output_type == "error":
                raise RuntimeError("\n".join([cell.source, *output.traceback]))
    return notebook


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all")
    parser.add_argument("--save", type=Path, metavar="DIR", help="keep copies with outputs here")
    arguments = parser.parse_args()
    failures = 0
    for path in arguments.notebooks or sorted(HERE.glob("*.ipynb")):
        start = time.perf_counter()
        try:
            notebook = execute(path)
        except Exception as error:
            failures += 1
            print(f"{path.name}: failed\n{error}", file=sys.stderr, flush=True)
            continue
        print(f"{path.name}: ran in {time.perf_counter() - start:.1f} s", flush=True)
        if arguments.save:
            arguments.save.mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook, arguments.save / path.name)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
