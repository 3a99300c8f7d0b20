import numpy as np
import pytest
from qiskit.quantum_info import partial_trace

from qfwopt.encodings import (
    encode_amplitudes,
    encode_density,
    encode_diagonal,
    encode_identity,
    encode_projector,
    move_entry,
)
from qfwopt.oracles import PrepareState


@pytest.mark.parametrize("size", [1, 2, 5, 8, 11])
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_diagonal_and_amplitudes(assert_encodes, size, imaginary):
    values = np.random.default_rng(size).normal(size=(size, 2)) @ [1, imaginary]
    encoding = encode_diagonal(values)
    assert_encodes(encoding, np.diag(values))
    assert (encoding.alpha, encoding.num_ancillas) == (np.abs(values).max(), 1)
    moved = np.diag(values[-1] * (np.arange(size) == size // 3))
    assert_encodes(move_entry(encoding, size - 1, size // 3), moved)
    amplitudes = encode_amplitudes(PrepareState(values.real))
    assert_encodes(amplitudes, np.diag(values.real) / np.linalg.norm(values.real))
    assert (encoding.cost.queries, amplitudes.cost.queries) == (1, 1)


def test_amplitudes_of_a_state_with_flags(assert_encodes):
    state = encode_diagonal([1, -2, 0.5]).apply_to(PrepareState([2, 1, 2]))
    assert_encodes(encode_amplitudes(state, 3), np.diag([2, -2, 1]) / 6)


@pytest.mark.parametrize(("size", "indices"), [(2, [1]), (5, []), (7, [0, 3, 6]), (128, [77])])
def test_projector(assert_encodes, size, indices):
    assert_encodes(encode_projector(size, indices), np.diag(np.isin(range(size), indices) * 1.0))
    assert_encodes(encode_identity(size), np.eye(size))


def test_density_matrices(assert_encodes):
    state = PrepareState(np.random.default_rng(0).normal(size=7))
    pure = encode_density(state)
    assert_encodes(pure, np.outer(state.amplitudes, state.amplitudes.conj()))
    assert (pure.num_ancillas, pure.cost.queries) == (1, 2)
    for kept in (1, 2):
        expected = partial_trace(np.append(state.amplitudes, 0), range(kept, 3)).data
        assert_encodes(encode_density(state, kept), expected)


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="alpha must be at least"):
        encode_diagonal([1, -3], alpha=2)
    with pytest.raises(ValueError, match="indices must be from 0 to 3"):
        encode_projector(4, [4])
    with pytest.raises(TypeError, match="PrepareState"):
        encode_amplitudes([0.6, 0.8])
    with pytest.raises(ValueError, match="flags"):
        encode_density(encode_diagonal([1, 2]).apply_to(PrepareState([1, 1])))
