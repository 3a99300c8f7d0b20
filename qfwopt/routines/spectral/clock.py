"""A phase-estimation clock with a sine window, whose gates and law have closed forms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from qiskit.circuit.library import CXGate, HGate, PhaseGate

from qfwopt._util import checks
from qfwopt.gates import Step, Subroutine
from qfwopt.gates.modifiers import Repeated
from qfwopt.gates.steps import undo
from qfwopt.routines.phase_estimation import inverse_fourier_steps

# Beyond this, a phase in double precision no longer says which bin it is in.
MAX_BITS = 49
# The bins further than half of this from a phase hold under 3e-10 of its readings.
_NEAR_BINS = 1024


def tail_bins(chance: float) -> float:
    """Return the bins by which a reading is too small with at most about this chance."""
    return max(1.0, (6 * math.pi**2 * chance) ** (-1 / 3))


@dataclass(frozen=True)
class SineClock:
    """Reads |φ|, for a walk whose phases ±φ stand for the singular value cos(πφ).

    A label y means φ ≈ (y + ½)/2^bits, so small labels are large singular values. A reading is
    more than k bins too small with chance about 1/(6π²k³). Unlike the tables of `Clock`, the
    window takes O(bits²) gates and the law no memory, which a badly scaled matrix needs.
    """

    bits: int

    def __post_init__(self) -> None:
        checks.integer("bits", self.bits, 2, MAX_BITS)

    @classmethod
    def separating(cls, low: float, high: float, leak: float) -> tuple[SineClock, int]:
        """Return the narrowest clock, and a cut between labels, that tell two levels apart.

        Levels from `high` up mostly read below the cut. Those up to `low` do with chance ≤ `leak`.
        """
        reach = tail_bins(leak)
        for bits in range(2, MAX_BITS + 1):
            top, bottom = (2**bits * math.acos(level) / math.pi for level in (high, low))
            if (cut := math.ceil(top + 0.5)) + reach <= bottom:
                return cls(bits), cut
        raise ValueError(
            f"a precision of {high - low:.3g} times the matrix's norm is too near rounding error: "
            "raise eps"
        )

    def level(self, labels: np.ndarray) -> np.ndarray:
        """Return the singular value that each label stands for."""
        return np.cos(np.pi * (labels + 0.5) / 2**self.bits)

    def steps(
        self, walk: Subroutine, system: Sequence[int], qubits: Sequence[int]
    ) -> Iterator[Step]:
        """Yield the estimation. The label is on all `qubits` but the last, which is garbage."""
        # The Fourier transform of |0⟩ and |−1⟩ is the window, shifted by half a bin.
        yield Step(HGate(), qubits[:1])
        yield Step(PhaseGate(math.pi * (1 - 2.0**-self.bits)), qubits[:1])
        yield from (Step(CXGate(), [qubits[0], qubit]) for qubit in qubits[1:])
        yield from undo(inverse_fourier_steps(qubits))
        for power, qubit in enumerate(qubits[::-1]):
            yield Step(Repeated(walk, 2**power).control(), [qubit, *system])
        yield from inverse_fourier_steps(qubits)
        # With that shift, the readings of φ and −φ are each other's complement.
        yield from (Step(CXGate(), [qubits[-1], qubit]) for qubit in qubits[:-1])

    def readings(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a row of labels for each level, and their chances. A label may come twice."""
        size = 2**self.bits
        whole, part = np.divmod(size * np.arccos(np.clip(levels, 0, 1))[:, None] / np.pi, 1)
        count = min(size, _NEAR_BINS)
        offsets = np.arange(count) - count // 2
        edges = part - np.append(offsets, count // 2)
        dirichlet = np.sinc(edges) / np.sinc(edges / size)
        bins = (whole.astype(np.int64) + offsets) % size
        return np.minimum(bins, size - 1 - bins), (dirichlet[:, 1:] + dirichlet[:, :-1]) ** 2 / 2

    def chance_below(self, cut: int, levels: np.ndarray) -> np.ndarray:
        """Return the chance of a label below `cut`: an even polynomial of degree < 2^(bits + 1)."""
        labels, chances = self.readings(np.abs(levels))
        return np.minimum(1, np.sum(chances, axis=1, where=labels < cut))
