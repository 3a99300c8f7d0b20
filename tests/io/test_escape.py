import pytest

from qfwopt._util import escape


@pytest.mark.parametrize(
    ("function", "text", "expected"),
    [
        (escape.latex, "a_b & 5%\n\\x{}", r"a\_b \& 5\% \textbackslash{}x\{\}"),
        (escape.markdown, "a|*b*\n<i>[c]", r"a\|\*b\* &lt;i&gt;\[c\]"),
        (escape.csv_cell, "=1+1", "'=1+1"),
        (escape.csv_cell, " -1+A1", "' -1+A1"),
        (escape.csv_cell, "-1.5e-3", "-1.5e-3"),
        (escape.terminal, "é\x1b[2J\n\u202e", r"é\x1b[2J\n\u202e"),
        (escape.plot_label, "$a$", r"\$a\$"),
    ],
)
def test_text_stays_text(function, text, expected):
    assert function(text) == expected
