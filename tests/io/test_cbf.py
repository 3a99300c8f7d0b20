import numpy as np
import pytest

from qfwopt.io.cbf import read_cbf

TEXT = """# A comment
VER
3
OBJSENSE
MAX
VAR
4 2
F 1
QR 3
CON
3 3
L- 1
F 1
L= 1
OBJACOORD
1
0 2.5
OBJBCOORD
-1
ACOORD
3
0 0 1.0
1 1 7.0
2 3 -2e0
BCOORD
2
0 -4
2 6
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "a.cbf").write_bytes(text.encode(encoding))
        return read_cbf(tmp_path / "a.cbf")

    return write_and_read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(TEXT, "utf-8"), (TEXT.replace("\n", "\r\n\r\n"), "utf-16"), (TEXT + "INT\n0\n", "utf-8-sig")],
)
def test_every_section(read, text, encoding):
    program = read(text, encoding)
    assert program.cones == (("nonneg", 1), ("zero", 1), ("rotated", 3))
    assert program.maximise and program.objective([2, 0, 0, 0]) == 4
    np.testing.assert_array_equal(program.b - program.A @ [1, 2, 3, 5], [3, -4, 2, 3, 5])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("VER\n3", "VER\n9", "line 3: the version"),
        ("VER\n3\n", "", "line 2: .*starts with VER"),
        ("MAX", "BEST", "line 5: .*MIN or MAX"),
        ("4 2", "5 2", "line 7: .*add up to 4"),
        ("4 2", "99999999999 2", "line 7: .*at most 10,000,000"),
        ("QR 3", "Z 3", "line 9: unknown cone"),
        ("QR 3", "EXP 3", "line 9: exponential"),
        ("QR 3", "@0:POW 3", "line 9: power"),
        ("CON\n", "INT\n1\n0\nCON\n", "line 10: integer"),
        ("CON\n", "PSDVAR\n1\n2\nCON\n", "line 10: semidefinite"),
        ("0 2.5", "0 2,5", "line 17: .*finite number"),
        ("0 2.5", "0 1e999", "line 17: .*finite number"),
        ("0 2.5", "4 2.5", "line 17: .*below 4"),
        ("0 2.5", "-1 2.5", "line 17: .*whole number"),
        ("1 1 7.0", "0 0 7.0", "line 23: .*twice"),
        ("ACOORD\n3", "ACOORD\n2", "line 24: .*too low"),
        ("ACOORD\n3", "ACOORD\n4", "line 25: ACOORD needs two indices"),
        ("2 6\n", "", "line 27: .*ends inside BCOORD"),
        ("2 6\n", "2 6\nVAR\n", "line 29: VAR appears twice"),
        (TEXT, "", "line 1: .*without a VER"),
    ],
)
def test_faults_are_named_with_their_line(read, old, new, words):
    with pytest.raises(ValueError, match=words):
        read(TEXT.replace(old, new))
