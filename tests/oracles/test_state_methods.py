import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import XGate
from qiskit.quantum_info import Operator, Statevector
from qiskit_aer import AerSimulator

from qfwopt.gates import MultiControlledX
from qfwopt.oracles import PrepareRows, PrepareState
from qfwopt.oracles.rows import PrepareRowNorms
from qfwopt.oracles.sparse_state import PrepareSparseState
from qfwopt.testing import verify

EXACT = ["schmidt", "multiplexer", "sparse"]
BASIS = {"basis_gates": ["cz", "rz", "sx", "x"], "qubits_initially_zero": False}


def draw(shape, imaginary=0, density=1):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(*np.atleast_1d(shape), 2)) @ [1, imaginary]
    return values * (rng.random(shape) < density)


def lowered(gate, level=0):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return transpile(circuit, optimization_level=level, seed_transpiler=0, **BASIS)


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize("size", [1, 2, 3, 8, 13, 21])
def test_exact_methods(method, imaginary, size):
    vector = -draw(size, imaginary)
    gate = PrepareState(vector, method)
    verify(gate)
    state = Statevector(gate).data[:size]
    np.testing.assert_allclose(state, vector / np.linalg.norm(vector), atol=1e-13)


@pytest.mark.parametrize(
    ("vector", "method"),
    [
        (draw(64), "schmidt"),
        (draw(64, 1j), "schmidt"),
        (np.ones(64), "multiplexer"),
        (draw(33), "multiplexer"),
        (draw(512, density=0.03), "sparse"),
    ],
)
def test_auto_takes_the_fewest_gates(vector, method):
    gate = PrepareState(vector)
    fewest = min(PrepareState(vector, each).cost.two_qubit_gates for each in EXACT)
    assert (gate.method, gate.cost.two_qubit_gates) == (method, fewest)


def test_tiny_complex_entries_are_normalised():
    np.testing.assert_allclose(PrepareState([3e-310, 4e-310j]).amplitudes, [0.6, 0.8j])


def test_gate_counts_beat_the_targets():
    assert lowered(PrepareState(draw(1024)), 2).count_ops()["cz"] <= 768
    gate = PrepareState(draw(64))
    verify(gate)
    assert gate.control().num_qubits == 7
    assert lowered(gate.control(), 2).count_ops()["cz"] <= 130
    assert PrepareState(draw(2**20)).cost.two_qubit_gates < 0.8 * 2**20


@pytest.mark.parametrize(
    "vector",
    [
        draw(1024),
        0.5 ** np.arange(256),
        np.exp(-(np.linspace(-9, 9, 256) ** 2) + 3j * np.linspace(0, 1, 256)),
        np.kron(draw(16), draw(16)),
        np.eye(16).ravel() + 1e-9 * draw(256),
    ],
    ids=["random", "decaying", "chirp", "product", "repeated"],
)
def test_unoptimised_circuits_keep_their_digits(vector):
    state = Statevector(lowered(PrepareState(vector, "schmidt"))).data
    assert np.linalg.norm(state - vector / np.linalg.norm(vector)) < 1e-11


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("vector", [[0.6, 0.8], draw(11, 1j)])
def test_preparing_and_undoing_reads_zero_on_aer(vector, method):
    gate = PrepareState(vector, method)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    circuit.append(gate.inverse(), circuit.qubits)
    assert Operator(circuit) == Operator(np.eye(2**gate.num_qubits))
    circuit.measure_all()
    simulator = AerSimulator()
    job = simulator.run(transpile(circuit, simulator, optimization_level=0), shots=50)
    assert job.result().get_counts() == {"0" * gate.num_qubits: 50}


def test_transpiled_blocks_are_right_whatever_idle_qubits_hold():
    circuit, expected = QuantumCircuit(7), QuantumCircuit(7)
    circuit.append(MultiControlledX(3), range(4))
    expected.append(XGate().control(3, annotated=False), range(4))
    # By default the transpiler takes idle qubits for clean, and may borrow them.
    assert Operator(transpile(circuit, basis_gates=BASIS["basis_gates"])) == Operator(expected)


def test_more_controls_cost_no_more_than_a_wider_gate():
    wrapped = MultiControlledX(4, 1).control().control()
    assert wrapped.cost.two_qubit_gates == MultiControlledX(6, 1).cost.two_qubit_gates <= 54


def test_sparse_cost_follows_the_nonzeros():
    indices = np.random.default_rng(0).integers(2**50, size=12)
    gate = PrepareSparseState(2**50, indices, draw(12))
    assert gate.cost.two_qubit_gates < 12 * 50
    assert sorted(gate.action.distribution.table()[0]) == sorted(indices)
    verify(PrepareSparseState(2**16, indices % 2**16, draw(12, 1j)))


@pytest.mark.parametrize("imaginary", [0, 1j])
def test_looked_up_angles_stay_within_their_error(imaginary):
    matrix = draw((3, 3), imaginary)
    unit = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    state, rows = PrepareState(matrix[0], angle_bits=5), PrepareRows(matrix, angle_bits=5)
    verify(state)
    verify(rows)
    assert 0 < np.linalg.norm(state.amplitudes - unit[0]) <= state.error <= 3 * np.pi / 32
    assert 0 < np.linalg.norm(rows.states() - unit, axis=1).max() <= rows.error
    assert (state.method, rows.cost.queries) == ("lookup", 1)


def test_complex_rows_and_their_norms():
    matrix = draw((3, 5), 1j)
    rows, norms = PrepareRows(matrix), PrepareRowNorms(matrix)
    verify(rows)
    verify(norms)
    state = Statevector(norms).expand(np.eye(8)[0]).evolve(rows).data.reshape(8, 4).T
    np.testing.assert_allclose(state[:3, :5], matrix / np.linalg.norm(matrix), atol=1e-12)
    assert (norms.frobenius_norm, norms.cost.queries) == (pytest.approx(np.linalg.norm(matrix)), 1)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: PrepareState([1, 2], "lookup"), "angle_bits"),
        (lambda: PrepareState([1, 2], "schmidt", angle_bits=4), "angle_bits"),
        (lambda: PrepareState([1, 2], angle_bits=1), "angle_bits must be from 2"),
        (lambda: PrepareState([1, 2], "shmidt"), "Did you mean 'schmidt'"),
        (lambda: PrepareSparseState(4, [1, 1], [1, 2]), "distinct"),
        (lambda: PrepareSparseState(4, [4], [1]), "indices must be from 0 to 3"),
        (lambda: PrepareSparseState(4, [1], [0]), "zero vector"),
        (lambda: PrepareRowNorms(np.zeros((2, 2))), "Frobenius"),
    ],
)
def test_bad_input_is_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
