"""Short runs of CX gates that bring one parity after another onto some qubit."""

from __future__ import annotations

import numpy as np

# The control and the target of a CX.
Move = tuple[int, int]


class ParityWalk:
    """Forms parities of a register in place, and restores the register once, at the end.

    Nothing is undone between parities, and each CX is the one that most shortens the other
    parities of its group. That takes about half the gates of forming each from scratch.

    Args:
        groups: Zeros and ones, indexed by group, parity and qubit.

    Attributes:
        visits: For each group, its non-zero parities in the order formed: the number of the
            parity, the moves that form it, and the qubit that then holds it.
        closing: The moves that restore the register.
    """

    def __init__(self, groups: np.ndarray) -> None:
        count, size, width = groups.shape
        # Bit r of a qubit's column says whether parity r includes what that qubit now holds.
        # The register's own qubits come last, as parities to be formed at the end.
        columns = _columns(np.vstack([groups.reshape(-1, width), np.eye(width, dtype=np.uint8)]))
        self.visits: list[list[tuple[int, list[Move], int]]] = []
        moves: list[Move] = []
        for _ in range(count):
            visits = _visit_group([column & (2**size - 1) for column in columns], size)
            for _, own, _ in visits:
                moves += own
                for control, target in own:
                    columns[control] ^= columns[target]
            self.visits.append(visits)
            columns = [column >> size for column in columns]
        self.closing = min(moves[::-1], _restore(columns), key=len)
        self.num_moves = len(moves) + len(self.closing)


def _columns(matrix: np.ndarray) -> list[int]:
    packed = np.packbits(matrix.T, axis=1, bitorder="little")
    return [int.from_bytes(column.tobytes(), "little") for column in packed]


def _visit_group(columns: list[int], size: int) -> list[tuple[int, list[Move], int]]:
    visits = []
    waiting = [row for row in range(size) if any(column >> row & 1 for column in columns)]
    while waiting:
        # Looking at a few rows only keeps the time linear for long words.
        supports = [[q for q, c in enumerate(columns) if c >> row & 1] for row in waiting[:16]]
        support = min(supports, key=len)
        row = waiting.pop(supports.index(support))
        ahead = sum(1 << each for each in waiting[:16])
        moves = []
        while len(support) > 1:
            control, target = _best_move(support, [columns[qubit] & ahead for qubit in support])
            columns[control] ^= columns[target]
            support.remove(control)
            moves.append((control, target))
        visits.append((row, moves, support[0]))
    return visits


def _best_move(qubits: list[int], columns: list[int]) -> Move:
    best, move = -np.inf, (qubits[0], qubits[1])
    for position, column in enumerate(columns):
        weight = column.bit_count()
        if weight > best:
            for other, partner in enumerate(columns):
                if (gain := weight - (column ^ partner).bit_count()) > best and other != position:
                    best, move = gain, (qubits[position], qubits[other])
    return move


def _restore(columns: list[int]) -> list[Move]:
    """Gauss-Jordan elimination, each row cleared by the moves that most help the later ones."""
    moves = []

    def apply(control: int, target: int) -> None:
        columns[control] ^= columns[target]
        moves.append((control, target))

    for row in range(len(columns)):
        free = [qubit for qubit in range(row, len(columns)) if columns[qubit] >> row & 1]
        if row not in free:
            apply(row, free[0])
            free.append(row)
        # A finished column may change, but must not be added to another.
        pending = [qubit for qubit, column in enumerate(columns) if column >> row & 1]
        pending.remove(row)
        while pending:
            _, control, target = min(
                ((columns[c] ^ columns[t]).bit_count() - columns[c].bit_count(), c, t)
                for c in pending
                for t in (row, *pending)
                if t >= row and t != c
            )
            apply(control, target)
            pending.remove(control)
    return moves
