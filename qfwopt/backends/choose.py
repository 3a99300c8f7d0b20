"""Turning a user's `backend` argument into a backend."""

from __future__ import annotations

from typing import Any

from qiskit.primitives import BaseSamplerV2

from qfwopt._util import checks
from qfwopt.backends.aer import AerBackend
from qfwopt.backends.exact import ExactBackend
from qfwopt.backends.sampler import SamplerBackend
from qfwopt.backends.seam import Backend, Workload
from qfwopt.backends.sparse import SparseBackend

AUTO_SECONDS = 30.0

_SIMULATORS = {"aer": AerBackend, "sparse": SparseBackend, "exact": ExactBackend}


def choose_backend(backend: Any, workload: Workload | None) -> Backend:
    """Return the backend that `backend` names, once it is known to fit `workload`."""
    if isinstance(backend, BaseSamplerV2):
        backend = SamplerBackend(backend)
    elif isinstance(backend, str):
        name = checks.choice("backend", backend, ["auto", *_SIMULATORS])
        backend = _cheapest(workload) if name == "auto" else _SIMULATORS[name]()
    elif not isinstance(backend, Backend):
        raise TypeError(
            f"backend must be a name such as 'aer', a BackendV2 or a BaseSamplerV2, got {backend!r}"
        )
    if workload is not None:
        backend.require_fits(workload)
    return backend


def _cheapest(workload: Workload | None) -> Backend:
    """Gates where the whole solve is forecast to take at most `AUTO_SECONDS`, else `exact`."""
    if workload is None:
        raise ValueError("backend 'auto' needs to know the circuits: name a backend, such as 'aer'")
    candidates: list[AerBackend | SparseBackend] = [AerBackend(), SparseBackend()]
    seconds = [candidate.seconds(workload) for candidate in candidates]
    if min(seconds) > AUTO_SECONDS:
        return ExactBackend()
    return candidates[seconds.index(min(seconds))]
