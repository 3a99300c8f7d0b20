import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import MCXGate
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Statevector, random_clifford
from qiskit_aer import AerSimulator

import qfwopt
from qfwopt.gates import Chain, MultiControlledX, Step
from qfwopt.gates.logical_and import AND, CX, UNDO_AND
from qfwopt.gates.modifiers import Repeated
from qfwopt.io.examples import diabetes
from qfwopt.oracles import Lookup, PrepareState
from qfwopt.problems.regression import Standardised
from qfwopt.profiles import load_profile, transpile


def distance(one, other):
    return np.linalg.norm(Operator(one).data - Operator(other).data, 2)


def small_device(gates, qubits=5):
    device = {"qubits": qubits, "couplings": [[0, 1, 2], [1, *range(3, qubits)]]}
    return load_profile("heron").updated(
        gates=gates, device=device, optimisation={"routing_trials": 2}
    )


@given(st.integers(0, 10**6))
def test_any_circuit_keeps_its_unitary(seed):
    circuit = random_circuit(4, 6, 4, seed=seed)
    circuit.global_phase = 0.3
    done = transpile(circuit)
    assert set(done.count_ops()) <= {"cz", "rz", "sx", "x"}
    assert distance(circuit, done) < 1e-11


@pytest.mark.parametrize("seed", range(30))
def test_cancellation_is_exact_where_gates_often_commute(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(3)
    for name in rng.choice(["cz", "cz", "cx", "x", "y", "h", "t", "tiny"], 60):
        qubits = rng.permutation(3).tolist()
        if name == "tiny":
            circuit.ry(10.0 ** -rng.integers(5, 10), qubits[0])
        else:
            getattr(circuit, name)(*qubits[: 2 if name[0] == "c" else 1])
    assert distance(circuit, transpile(circuit)) < 1e-11


def test_a_circuit_and_its_inverse_cancel():
    gate = PrepareState(np.random.default_rng(0).normal(size=8))
    circuit = gate.flatten().compose(gate.inverse().flatten())
    assert "cz" not in transpile(circuit).count_ops()


@pytest.mark.parametrize("decay", [1.0, 0.9])
def test_a_state_of_ten_qubits_keeps_ten_digits(decay):
    vector = np.random.default_rng(0).normal(size=1024) * decay ** np.arange(1024)
    done = transpile(PrepareState(vector))
    assert np.abs(Statevector(done).data - vector / np.linalg.norm(vector)).max() < 1e-10
    assert done.count_ops()["cz"] <= 877


@pytest.mark.parametrize("gate", [MCXGate(3), MultiControlledX(3)])
def test_idle_qubits_are_not_taken_for_clean(gate):
    circuit = QuantumCircuit(7)
    circuit.append(gate, range(4))
    assert distance(circuit, transpile(circuit)) < 1e-10


def test_further_controls_use_the_gates_own_form():
    assert transpile(MultiControlledX(4, 4).control(2)).count_ops()["cz"] <= 36


@pytest.mark.parametrize(
    "gates",
    [["cz", "rz", "sx", "x"], ["ecr", "rz", "sx", "x"], ["cz", "rzz", "rx", "rz"], ["cx", "u"]],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_routed_circuit_fits_and_keeps_its_unitary(gates, seed):
    circuit, profile = random_circuit(4 + seed % 2, 8, 3, seed=seed), small_device(gates)
    done = transpile(circuit, profile)
    wide = QuantumCircuit(5).compose(circuit)
    assert np.abs(Operator.from_circuit(done).data - Operator(wide).data).max() < 1e-10
    for item in done.data:
        qubits = tuple(done.find_bit(qubit).index for qubit in item.qubits)
        assert profile.target.instruction_supported(item.name, qubits)
        assert item.name != "rzz" or 0 <= item.params[0] <= np.pi / 2


def test_couplings_that_go_one_way_are_obeyed():
    edges = [[0, 1], [2, 1], [2, 3]]
    backend = GenericBackendV2(4, ["ecr", "rz", "sx", "x"], coupling_map=edges, seed=0)
    done = transpile(circuit := random_circuit(4, 6, seed=1), backend)
    assert distance(Operator.from_circuit(done), circuit) < 1e-10
    assert all(
        [done.find_bit(q).index for q in i.qubits] in edges for i in done.get_instructions("ecr")
    )


def test_the_lasso_circuit_is_small_on_a_device_and_reads_the_same():
    X, y = (Standardised.of(values).values for values in diabetes().split(None)[:2])
    experiment = qfwopt.lasso(X, y, method="sample", backend="exact").circuits.experiments[1]
    done = transpile(experiment.circuit(), "fake_boston")
    assert done.count_ops()["cz"] <= 220
    assert [register.name for register in done.cregs] == ["value", "flags"]
    assert {item.name for item in done.data[-done.num_clbits :]} >= {"measure"}
    law = Statevector(experiment.gate.flatten()).probabilities(
        [*experiment.register, *experiment.zeros]
    )
    seen = np.zeros(len(law))
    counts = AerSimulator(seed_simulator=0).run(done, shots=20_000).result().get_counts()
    for outcome, count in counts.items():
        seen[int(outcome.replace(" ", ""), 2)] = count / 20_000
    assert np.abs(seen - law).sum() / 2 < 0.05


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7])
def test_clifford_t_meets_its_tolerance(tolerance):
    profile = load_profile("clifford_t").updated(synthesis={"tolerance": tolerance})
    done = transpile(circuit := random_circuit(3, 4, seed=4), profile)
    assert set(done.count_ops()) <= set(profile.gates)
    assert 0 < distance(circuit, done) <= tolerance


@pytest.mark.parametrize("on_device", [False, True])
def test_uncomputing_by_measurement_leaves_no_phase(on_device):
    steps = [Step(AND, [0, 1, 3]), Step(CX, [3, 2]), Step(UNDO_AND, [0, 1, 3])]
    circuit = QuantumCircuit(4)
    circuit.h([0, 1])
    for gate, qubits, _ in steps:
        circuit.append(gate, qubits)
    # This undoes the rest only if the measurement left the superposition whole.
    circuit.ccx(0, 1, 2)
    circuit.h([0, 1])
    circuit.measure_all()
    device = small_device(["cz", "rz", "sx", "x"]).updated(synthesis={"uncompute": "measurement"})
    done = transpile(circuit, device if on_device else "clifford_t")
    counts = AerSimulator(seed_simulator=0).run(done, shots=200).result().get_counts()
    assert set(counts) == {"0 0000", "1 0000"}


def test_measurement_saves_the_t_gates_of_undoing():
    lookup = Lookup(np.random.default_rng(0).integers(0, 16, 32), 4, method="unary")
    counts = transpile(lookup, "clifford_t").count_ops()
    assert counts["measure"] == lookup.cost.calls["logical_and_dg"] > 0
    assert counts["t"] + counts["tdg"] <= qfwopt.resources(lookup, "clifford_t").t_gates


def test_parameters_and_operations_without_a_definition_pass():
    circuit, angle = QuantumCircuit(2), Parameter("angle")
    circuit.append(random_clifford(2, seed=0), [0, 1])
    circuit.cry(angle, 0, 1)
    done = transpile(circuit).assign_parameters([0.4])
    assert Operator(done).equiv(circuit.assign_parameters([0.4]))


def test_what_cannot_be_transpiled_is_refused():
    flips = Chain("flips", 2, [Step(CX, [0, 1])], inputs=[0, 1])
    with pytest.raises(ValueError, match="past the limit of 5,000,000"):
        transpile(Repeated(flips, 10**15))
    with pytest.raises(ValueError, match="needs 200 qubits, but heron has 156"):
        transpile(QuantumCircuit(200), "heron")
    with pytest.raises(ValueError, match="no definition"):
        transpile(Gate("opaque", 1, []))
    with pytest.raises(TypeError, match="got str"):
        transpile("h")
    (circuit := QuantumCircuit(1)).reset(0)
    with pytest.raises(ValueError, match="uses reset, which nighthawk does not offer"):
        transpile(circuit, "nighthawk")


def test_a_device_with_two_kinds_of_entangler():
    target = load_profile("fake_cairo").target
    done = transpile(PrepareState(np.random.default_rng(0).normal(size=128)), "fake_cairo")
    assert {"cx", "ecr"} <= set(done.count_ops())
    for item in done.data:
        qubits = tuple(done.find_bit(qubit).index for qubit in item.qubits)
        assert target.instruction_supported(item.name, qubits)
