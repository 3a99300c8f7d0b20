"""Gates, accuracy and counting time of state preparation, beside Qiskit's StatePreparation."""

import time

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import StatePreparation
from qiskit.quantum_info import Statevector

from qfwopt.oracles import PrepareState


def measure(gate, vector, level):
    """Return the CZ gates after transpiling, and the distance from the vector up to a phase."""
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    circuit = transpile(
        circuit,
        basis_gates=["cz", "rz", "sx", "x"],
        optimization_level=level,
        seed_transpiler=0,
        qubits_initially_zero=False,
    )
    state = Statevector(circuit).data
    aligned = state * np.exp(1j * np.angle(np.vdot(state, vector)))
    return circuit.count_ops().get("cz", 0), np.linalg.norm(aligned - vector)


def describe(gate, vector):
    (_, plain), (pairs, optimised) = (measure(gate, vector, level) for level in (0, 2))
    return f"{pairs:5} CZ, error {plain:.0e} at level 0 and {optimised:.0e} at level 2"


def main():
    rng = np.random.default_rng(0)
    real = rng.normal(size=1024)
    vectors = {
        "real": real,
        "complex": real + 1j * rng.normal(size=1024),
        "20 non-zeros": real * (rng.permutation(1024) < 20),
        "decaying": real * 0.9 ** np.arange(1024),
    }
    for name, vector in vectors.items():
        vector = vector / np.linalg.norm(vector)
        start = time.process_time()
        for _ in range(100):
            gate = PrepareState(vector)
            _ = gate.cost
        print(f"{name}: {gate.method}, counted in {10 * (time.process_time() - start):.1f} ms")
        print("  qfwopt", describe(gate, vector))
        try:
            print("  Qiskit", describe(StatePreparation(vector), vector))
        except Exception as error:
            print(f"  Qiskit fails: {type(error).__name__}")


if __name__ == "__main__":
    main()
