import importlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_api_page_lists_exactly_the_exported_names():
    listed = defaultdict(set)
    for line in (ROOT / "docs" / "api.md").read_text(encoding="utf-8").splitlines():
        if line.startswith("| `"):
            names = re.findall(r"`([\w.]+)`", line)
            package = names.pop(0) if "." in names[0] else "qfwopt"
            listed[package].update(names)
    for package, names in listed.items():
        module = importlib.import_module(package)
        assert set(module.__all__) == names, package
        assert all(getattr(module, name).__doc__ for name in names), package


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https?:)([\w./-]+)[#)]", text):
        assert (page.parent / target).exists(), target
    files = list((ROOT / "tests").rglob("test_*.py"))
    sources = "".join(file.read_text(encoding="utf-8") for file in files)
    for name in re.findall(r"`(test_\w+)`", text):
        assert f"def {name}(" in sources or any(file.stem == name for file in files), name
