"""Two-qubit gates after routing: qfwopt beside Qiskit's own gates at optimisation level 3.

The baseline is the same algorithm on the same data, written with StatePreparation, UCRYGate and
`.control()`. It gets the best of three seeds. Both sides are checked to give the same outcomes.
"""

import time

import numpy as np
import qiskit
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import (
    MCPhaseGate,
    MCXGate,
    RZGate,
    StatePreparation,
    UCRYGate,
    UCRZGate,
    UniformSuperpositionGate,
)
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeBerlin, FakeBoston
from sklearn.datasets import load_diabetes, load_wine

import qfwopt
from qfwopt.gates import MultiControlledX, Multiplexer, Subroutine
from qfwopt.gates.modifiers import Adjoint
from qfwopt.gates.multi_controlled import MultiControlledPhase, MultiControlledRZ
from qfwopt.oracles import PrepareRows, PrepareState
from qfwopt.oracles.rotation_tree import RotationTree
from qfwopt.oracles.state import PrepareUniform
from qfwopt.problems.regression import Standardised


def in_qiskit_gates(gate):
    """Return the gate as a circuit of Qiskit's library gates."""
    circuit, qubits = QuantumCircuit(gate.num_qubits), list(range(gate.num_qubits))
    if not isinstance(gate, Subroutine):
        circuit.append(gate, qubits)
    elif isinstance(gate, Adjoint):
        return in_qiskit_gates(gate.base).inverse()
    elif isinstance(gate, PrepareState):
        padding = 2**gate.num_qubits - len(gate.amplitudes)
        circuit.append(StatePreparation(np.pad(gate.amplitudes, (0, padding))), qubits)
    elif isinstance(gate, PrepareUniform):
        circuit.append(UniformSuperpositionGate(gate.size, gate.num_qubits), qubits)
    elif isinstance(gate, PrepareRows):
        tree = RotationTree(gate.states, gate.num_address_qubits, gate.num_data_qubits)
        for level, (_, (*controls, target), _) in enumerate(tree.steps()):
            circuit.append(UCRYGate(tree.angles(level).tolist()), [target, *controls])
    elif isinstance(gate, Multiplexer):
        rotations = (UCRYGate if gate.axis == "y" else UCRZGate)(gate.angles.tolist())
        circuit.append(rotations, [qubits[-1], *qubits[:-1]])
    elif isinstance(gate, MultiControlledX):
        circuit.append(MCXGate(gate.num_controls), qubits[: gate.num_controls + 1])
    elif isinstance(gate, MultiControlledPhase):
        circuit.append(MCPhaseGate(gate.angle, gate.num_involved - 1), qubits[: gate.num_involved])
    elif isinstance(gate, MultiControlledRZ):
        circuit.append(RZGate(gate.angle).control(gate.num_controls, annotated=False), qubits)
    else:
        for child, own, _ in gate.steps():
            circuit.compose(in_qiskit_gates(child), list(own), inplace=True)
    return circuit


def accepted(circuit, experiment):
    law = Statevector(circuit).probabilities([*experiment.register, *experiment.zeros])
    return law[: 2 ** len(experiment.register)]


def solver_circuits():
    X, y = (Standardised.of(values).values for values in load_diabetes(return_X_y=True))
    wine, kinds = load_wine(return_X_y=True)
    wine, kinds = Standardised.of(wine[::6]).values, np.where(kinds[::6] == 0, 1, -1)
    solves = {
        "Lasso, sample (diabetes)": qfwopt.lasso(X, y, method="sample", backend="exact"),
        "Lasso, qsvt (diabetes)": qfwopt.lasso(X, y, backend="exact"),
        "SVM, sample (wine)": qfwopt.svm(wine, kinds, eps=0.1, method="sample", backend="exact"),
    }
    return {name: result.circuits.experiments[1] for name, result in solves.items()}


def main():
    print("circuit, device: two-qubit gates (CPU seconds) of qfwopt and of Qiskit; saving")
    for name, experiment in solver_circuits().items():
        ours, baseline = experiment.circuit(), in_qiskit_gates(experiment.gate)
        expected = accepted(experiment.gate.flatten(), experiment)
        assert np.allclose(accepted(baseline, experiment), expected, atol=1e-7)
        theirs = ours.copy_empty_like().compose(baseline)
        theirs.data = [*theirs.data, *ours.data[1:]]
        for device in (FakeBoston(), FakeBerlin()):
            assert device.target is not None
            start = time.process_time()
            own = qfwopt.transpile(ours, device).count_ops()["cz"]
            middle = time.process_time()
            peer = min(
                qiskit.transpile(
                    theirs, device, optimization_level=3, seed_transpiler=seed
                ).count_ops()["cz"]
                for seed in range(3)
            )
            print(
                f"{name:26}{device.name:13}{own:6} ({middle - start:.1f}){peer:7} "
                f"({time.process_time() - middle:.1f}) {1 - own / peer:5.0%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
