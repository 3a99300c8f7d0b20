"""Backward-stable factorisations of unitaries. Real ones stay real, with chosen determinants."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class CosineSine(NamedTuple):
    """(left[0] ⊕ left[1]) · RY(angles) on the highest qubit · (right[0] ⊕ right[1])."""

    left: list[np.ndarray]
    angles: np.ndarray
    right: list[np.ndarray]


def cosine_sine(matrix: np.ndarray, left_sign: int = 1, right_sign: int = 1) -> CosineSine:
    """Split a unitary. A real one needs determinant 1, and its blocks get the given ones."""
    from scipy.linalg import cossin

    half = len(matrix) // 2
    left, halves, right = cossin(matrix, p=half, q=half, separate=True)
    if not np.iscomplexobj(matrix):
        flips = np.linalg.slogdet([*left, *right])[0] * np.repeat([left_sign, right_sign], 2)
        for block, flip in zip((left[0].T, left[1].T, *right), flips, strict=True):
            block[0] *= flip
        # An even number of flips turns the first rotation into another rotation.
        cos, sin = flips[:2] * flips[2] * [np.cos(halves[0]), np.sin(halves[0])]
        halves[0] = np.arctan2(sin, cos)
    return CosineSine(list(left), 2 * halves, list(right))


def eigenphases(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Q and φ with matrix = Q·diag(exp(iφ))·Q†."""
    from scipy.linalg import schur

    triangle, basis = schur(matrix, output="complex")
    return basis, np.angle(np.diag(triangle))


def plane_rotations(matrix: np.ndarray, sign: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return Q of determinant `sign`, and φ, with matrix = Q·(⊕ rotation by φₖ)·Qᵀ.

    The matrix must be real, of even size and of determinant 1.
    """
    from scipy.linalg import schur

    blocks, basis = schur(matrix, output="real")
    starts = np.flatnonzero(np.diag(blocks, -1))
    paired = np.column_stack([starts, starts + 1]).ravel()
    # The eigenvalues −1 come in pairs, as do the eigenvalues 1.
    single = np.setdiff1d(np.arange(len(matrix)), paired)
    order = np.concatenate([paired, single[np.argsort(blocks[single, single])]])
    first, second = order[::2], order[1::2]
    sines = blocks[second, first] - blocks[first, second]
    angles = np.arctan2(sines, blocks[first, first] + blocks[second, second])
    basis = basis[:, order]
    if np.linalg.slogdet(basis)[0] != sign:
        basis[:, 0] *= -1
        angles[0] *= -1
    return basis, angles


def proper_svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return square L and R, and σ, with matrix = L·Σ·R†.

    For a real matrix, L and R have determinant 1, and the first σ may be negative.
    """
    from scipy.linalg import svd

    # The default driver is faster, but now and then fails to converge.
    left, values, right = svd(matrix, lapack_driver="gesvd")
    right = right.conj().T
    values[0] *= make_proper(left) * make_proper(right)
    return left, values, right


def make_proper(unitary: np.ndarray) -> float:
    """Give a real unitary determinant 1 by the sign of its first column, and return that sign."""
    sign = 1.0 if np.iscomplexobj(unitary) else float(np.linalg.slogdet(unitary)[0])
    unitary[:, 0] *= sign
    return sign
