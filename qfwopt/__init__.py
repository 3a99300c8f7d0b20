"""Quantum optimisation algorithms as real Qiskit circuits."""
