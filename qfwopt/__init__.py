"""Quantum optimisation algorithms as real Qiskit circuits."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from qfwopt.encodings import BlockEncoding as BlockEncoding
    from qfwopt.encodings import block_encode as block_encode
    from qfwopt.encodings import qsvt as qsvt
    from qfwopt.problems.lasso import lasso as lasso
    from qfwopt.solvers import Result as Result

# Names load on first use, so that `qfwopt --help` does not wait for Qiskit.
_HOMES = {
    "BlockEncoding": "encodings",
    "CvxpySolver": "problems.cvxpy_solver",
    "QuantumLasso": "problems.estimator",
    "Result": "solvers",
    "block_encode": "encodings",
    "complete": "problems.completion",
    "frank_wolfe": "solvers.frank_wolfe.general",
    "game": "problems.game",
    "gradient_descent": "solvers.descent",
    "lasso": "problems.lasso",
    "negative_curvature": "solvers.curvature",
    "portfolio": "problems.portfolio",
    "qsvt": "encodings",
    "resources": "reports",
    "ridge": "problems.ridge",
    "socp": "solvers.socp",
    "solve_linear": "solvers.linear",
    "svm": "problems.svm",
    "sweep": "studies",
    "transpile": "profiles",
}
_PACKAGES = (
    "backends",
    "encodings",
    "gates",
    "io",
    "oracles",
    "problems",
    "profiles",
    "qsp",
    "reports",
    "routines",
    "solvers",
    "studies",
    "testing",
)

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return importlib.import_module(f"qfwopt.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"qfwopt.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'qfwopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*_HOMES, *_PACKAGES, "__version__"]
