import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.linalg import block_diag

from qfwopt.encodings import ArrowheadRows, encode_arrowhead, qsvt

CONES = [[1], [3], [1, 1, 1], [4, 3], [3, 1, 2]]


def arrowhead(vector, sizes, num_blocks=0):
    block = max(2, 2 ** int(np.ceil(np.log2(max(sizes)))))
    blocks = []
    for cone in np.split(vector, np.cumsum(sizes)[:-1]):
        matrix = cone[0] * np.eye(block)
        matrix[0, : len(cone)] = matrix[: len(cone), 0] = cone
        blocks.append(matrix)
    return block_diag(*blocks, *[np.zeros((block, block))] * (num_blocks - len(sizes)))


@pytest.mark.parametrize("sizes", [*CONES, [2, 6, 1, 1, 3]])
def test_presummed(assert_encodes, sizes):
    vector = np.random.default_rng(0).normal(size=sum(sizes))
    expected = arrowhead(vector, sizes)
    encoding = encode_arrowhead(vector, sizes)
    assert_encodes(encoding, expected)
    assert encoding.alpha == pytest.approx(np.linalg.norm(expected, 2))
    assert (encoding.num_ancillas, encoding.cost.queries) == (2, 1)


def test_polynomial_of_an_arrowhead(assert_encodes):
    vector, sizes = np.array([1, 0, 0, -2, 0.5, 1, -1]), [3, 1, 3]
    matrix = arrowhead(vector, sizes) / 4
    encoding = qsvt(encode_arrowhead(vector, sizes, alpha=4), Polynomial([0.1, 0.3, -0.4]))
    assert_encodes(encoding, 0.1 * np.eye(12) + 0.3 * matrix - 0.4 * matrix @ matrix, 1e-9)


@pytest.mark.parametrize("sizes", CONES)
@pytest.mark.parametrize("weights", [[2], [0.5, 0, 2], [1, -3]])
def test_sum_of_rows(assert_encodes, sizes, weights):
    matrix = np.random.default_rng(0).normal(size=(len(weights), sum(sizes)))
    source = ArrowheadRows(matrix, sizes)
    encoding = source.encode(weights)
    assert_encodes(encoding, arrowhead(weights @ matrix, sizes))
    assert encoding.alpha == pytest.approx(3 * np.abs(weights).sum() * source.largest_norm)
    assert encoding.cost.queries == 2


def test_each_row_under_a_row_register(assert_encodes):
    matrix, sizes = np.random.default_rng(0).normal(size=(3, 4)), [1, 2, 1]
    expected = block_diag(*(arrowhead(row, sizes, 4) for row in matrix))
    assert_encodes(ArrowheadRows(matrix, sizes).encode_each(), expected)


def test_looked_up_angles(assert_encodes):
    matrix, weights = np.random.default_rng(0).normal(size=(3, 2)), np.array([1, 2, 0.5])
    encoding = ArrowheadRows(matrix, angle_bits=5).encode(weights)
    assert_encodes(encoding, encoding.encoded_matrix())
    miss = np.linalg.norm(encoding.encoded_matrix() - arrowhead(weights @ matrix, [2]), 2)
    assert 0 < miss <= encoding.error


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: encode_arrowhead([1, 2, 3], [2, 2]), r"sum\(cone_sizes\) = 4"),
        (lambda: encode_arrowhead([1, 2], [2, 0]), "cone_sizes must be at least 1"),
        (lambda: encode_arrowhead([1, 2], alpha=2.5), "spectral norm, 3"),
        (lambda: ArrowheadRows(np.eye(2)).encode([0, 0]), "zero vector"),
        (lambda: ArrowheadRows(np.eye(2)).encode([1]), "2 entries"),
    ],
)
def test_bad_input_is_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
