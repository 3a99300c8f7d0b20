import numpy as np
import pytest

from qfwopt.testing import verify
from qfwopt.testing.flat_simulation import evolve, simulated_steps


@pytest.fixture(scope="session")
def assert_encodes():
    """Check all three views against a matrix, and that the padding never mixes with it."""

    def check(encoding, matrix, atol=1e-10):
        verify(encoding)
        rows, columns = encoding.shape
        assert encoding.shape == np.shape(matrix)
        np.testing.assert_allclose(encoding.encoded_matrix(), matrix, atol=atol)
        rng = np.random.default_rng(0)
        size = 2**encoding.num_system_qubits
        probe = rng.normal(size=size) + 1j * rng.normal(size=size)
        final = evolve(simulated_steps(encoding), encoding.num_qubits, dict(enumerate(probe)))
        image = encoding.alpha * np.array([final.get(row, 0) for row in range(rows)])
        np.testing.assert_allclose(image, matrix @ probe[:columns], atol=atol * size)

    return check
