"""Aer, the transpiler and QPY all recognise gates by name, so none of ours may share one."""

import ast
import importlib
import pkgutil
from pathlib import Path

import qiskit.circuit
import qiskit.circuit.library
import qiskit_aer.library
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager
from qiskit_aer import AerSimulator
from qiskit_aer.backends.name_mapping import NAME_MAPPING

import qfwopt
from qfwopt.gates import Subroutine


def descendants(base):
    for child in base.__subclasses__():
        yield child
        yield from descendants(child)


def our_classes():
    for module in pkgutil.walk_packages(qfwopt.__path__, "qfwopt."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    return {each for each in descendants(Subroutine) if each.__module__.startswith("qfwopt.")}


def gate_names(classes):
    """The strings that name a gate: read from the source, so that no class is left out."""
    for module in {each.__module__ for each in classes}:
        tree = ast.parse(Path(importlib.import_module(module).__file__).read_text("utf-8"))
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(
                ("__init__", "Chain")
            ):
                sources = node.args[:2]
            elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).endswith("name"):
                sources = [node.value]
            else:
                continue
            for source in sources:
                choices = (
                    [source.body, source.orelse] if isinstance(source, ast.IfExp) else [source]
                )
                yield from (each.value for each in choices if isinstance(each, ast.Constant))


def test_no_name_collides_with_qiskit_or_aer():
    classes = our_classes()
    theirs = {*dir(qiskit.circuit), *dir(qiskit.circuit.library), *dir(qiskit_aer.library)}
    assert len(classes) > 40
    assert not {each.__name__ for each in classes} & theirs

    reserved = {
        *qiskit.circuit.library.get_standard_gate_name_mapping(),
        *NAME_MAPPING,
        *AerSimulator().configuration().basis_gates,
        *HighLevelSynthesisPluginManager().op_names(),
        *("state_preparation", "isometry", "ucry", "ucrz", "hamiltonian"),
    }
    names = set(gate_names(classes))
    assert {"multiplexer", "diagonal", "swap", "permutation"} <= reserved
    assert {"prepare_state", "encode_sum", "lookup", "qsvt"} <= names
    assert not {form for name in names for form in (name, f"{name}_dg", f"c_{name}")} & reserved
