import csv
import io
import json
import pickle

import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit

import qfwopt
from qfwopt.gates import MultiControlledX, Multiplexer
from qfwopt.gates.modifiers import Repeated
from qfwopt.oracles import Lookup, PrepareRows, PrepareState
from qfwopt.problems.lasso_forecast import lasso_forecast
from qfwopt.problems.regression import Standardised
from qfwopt.routines import amplify

RNG = np.random.default_rng(0)
ENCODING = qfwopt.block_encode(RNG.normal(size=(4, 4)), method="rows")
FILTER = qfwopt.qsvt(ENCODING, np.polynomial.Chebyshev([0, 0.3, 0, 0.5]))
GATES = {
    "state": PrepareState(RNG.normal(size=20)),
    "rows": PrepareRows(RNG.normal(size=(5, 7))),
    "lookup": Lookup(RNG.integers(0, 16, 32), 4),
    "multi_x": MultiControlledX(5, 1),
    "sum": ENCODING + 2 * ENCODING,
    "qsvt": FILTER,
    "amplify": amplify(FILTER.apply_to(PrepareState([1, 2, 3])), 1),
}


def regression(samples, features, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(samples, features))
    y = X[:, :4].sum(axis=1) / 2 + rng.normal(size=samples)
    return Standardised.of(X).values, Standardised.of(y).values


@pytest.fixture(scope="module")
def solve():
    return qfwopt.lasso(*regression(30, 6), eps=0.1, method="sample", backend="exact")


@pytest.mark.parametrize("name", GATES)
@pytest.mark.parametrize("controls", [0, 1])
def test_counts_equal_the_flat_circuit_and_depths_bound_it(name, controls):
    gate = GATES[name].control(controls)
    report = qfwopt.resources(gate)
    flat = qiskit.transpile(gate.flatten(), basis_gates=["cx", "u"], optimization_level=0)
    done = qfwopt.transpile(gate)
    assert report.two_qubit_gates == flat.count_ops()["cx"] >= done.count_ops()["cz"]
    assert report.qubits == flat.num_qubits
    assert report.depth >= max(done.depth(), gate.flatten().depth())
    assert report.two_qubit_depth >= flat.depth(lambda item: len(item.qubits) == 2)
    assert (report.kinds["two_qubit_gates"], report.kinds["depth"]) == ("exact", "upper bound")


@pytest.mark.parametrize("seed", range(5))
def test_plain_circuits_with_measurements_are_counted(seed):
    circuit = random_circuit(5, 6, 4, seed=seed, reset=True)
    circuit.measure_all()
    report, done = qfwopt.resources(circuit), qfwopt.transpile(circuit)
    flat = qiskit.transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    assert report.two_qubit_gates == flat.count_ops()["cx"]
    assert report.depth >= done.depth() == qfwopt.resources(circuit, transpiled=True).depth


def test_toffolis_t_gates_and_branches():
    circuit = QuantumCircuit(3, 1)
    circuit.ccx(0, 1, 2)
    circuit.cswap(0, 1, 2)
    circuit.t(0)
    assert (qfwopt.resources(circuit).toffoli_gates, qfwopt.resources(circuit).t_gates) == (2, 15)
    with circuit.if_test((0, True)):
        circuit.cx(0, 1)
    assert qfwopt.resources(circuit).figures["two_qubit_gates"][:2] == (15, "upper bound")


def test_the_t_estimate_is_near_a_real_synthesis():
    counts = qfwopt.transpile(GATES["state"], "clifford_t").count_ops()
    report = qfwopt.resources(GATES["state"], "clifford_t")
    assert report.t_gates == pytest.approx(counts["t"] + counts.get("tdg", 0), rel=0.1)
    assert report.kinds["t_gates"] == "estimate"


def test_an_estimate_after_routing_is_within_a_fifth():
    encoding = qfwopt.block_encode(np.random.default_rng(1).normal(size=(8, 8)), method="rows")
    gate = qfwopt.qsvt(encoding, 0.9 * np.polynomial.Chebyshev.basis(40))
    report, done = qfwopt.resources(gate, "heron"), qfwopt.transpile(gate, "heron")
    assert report.kinds["two_qubit_gates"] == "estimate"
    assert report.two_qubit_gates == pytest.approx(done.count_ops()["cz"], rel=0.2)
    assert report.depth == pytest.approx(done.depth(), rel=0.2)


def test_device_figures_match_qiskit_and_the_error_rates():
    done = qfwopt.transpile(GATES["state"].flatten().measure_all(inplace=False), "heron")
    report, counts = qfwopt.resources(done, "heron"), done.count_ops()
    target = qfwopt.profiles.load_profile("heron").target
    chance = 0.9987 ** counts["cz"] * 0.99986 ** (counts["sx"] + counts.get("x", 0)) * 0.9949**5
    assert (report.qubits, report.two_qubit_gates, report.depth) == (5, counts["cz"], done.depth())
    assert report.duration == pytest.approx(done.estimate_duration(target))
    assert report.success_probability == pytest.approx(chance)


def test_a_circuit_wider_than_the_device_says_so():
    report = qfwopt.resources(MultiControlledX(130, 1), "eagle")
    assert "does not fit" in report.notes[0]
    assert "duration" not in report


@pytest.mark.parametrize("profile", ["all_to_all", "clifford_t", "nighthawk"])
def test_counts_beyond_a_float_are_reported(profile):
    gate = Repeated(Multiplexer("y", [0.1, 0.7, 0.2, 1.9]), 10**400)
    report = qfwopt.resources(gate, profile)
    assert 4 * 10**400 <= json.loads(report.to_json())["two_qubit_gates"] < 5 * 10**400
    assert "e+400" in str(report)
    assert "10^{400}" in report.to_latex()
    assert report.plot().axes


def test_a_solve_is_summed_over_its_shots(solve):
    report = qfwopt.resources(solve)
    runs = [(each.shots, each.gate.flatten()) for each in solve.circuits.experiments]
    assert report.two_qubit_gates == sum(n * flat.num_nonlocal_gates() for n, flat in runs)
    assert report.queries == report.shots == sum(shots for shots, _ in runs)
    assert report.subroutines["prepare_rows"].calls == report.queries
    routed = qfwopt.resources(solve, "heron")
    assert routed.total_duration > 250e-6 * report.shots
    assert routed.two_qubit_gates >= report.two_qubit_gates


def test_a_results_resources_act_as_a_report(solve):
    spent = solve.resources
    assert spent["queries"] == spent.to_dict()["queries"] == json.loads(spent.to_json())["queries"]
    assert spent.t_gates == spent["t_gates"] == qfwopt.resources(solve).t_gates
    assert "prepare_rows" in str(spent)
    assert "<table>" in spent._repr_html_()
    assert pickle.loads(pickle.dumps(spent)) == spent


def test_exports_hold_the_figures_and_keep_names_as_text(tmp_path):
    inner = QuantumCircuit(2, name="=a|b_<i>\x1b")
    inner.cx(0, 1)
    report = qfwopt.resources(inner.to_gate())
    for suffix in ("json", "csv", "md", "tex", "txt"):
        report.save(tmp_path / f"report.{suffix}")
        assert suffix == "json" or "\x1b" not in (tmp_path / f"report.{suffix}").read_text()
    assert json.loads(report.to_json())["format_version"] == 1
    rows = list(csv.reader(io.StringIO(report.to_csv())))
    assert ["figure", "two_qubit_gates", "1", "exact"] in rows
    assert not any(cell.startswith("=") for row in rows for cell in row)
    assert r"a\|b\_&lt;i&gt;" in report.to_markdown()
    assert r"a\textbar{}b\_" in report.to_latex()
    assert "<i>" not in report._repr_html_()
    with pytest.raises(ValueError, match="end its name"):
        report.save(tmp_path / "report.pdf")


@pytest.mark.parametrize(("samples", "features"), [(60, 40), (20, 600)])
def test_a_forecast_is_near_a_real_solve(samples, features):
    spent = qfwopt.lasso(*regression(samples, features), eps=0.03, backend="exact").resources
    forecast = lasso_forecast(samples, features, 0.03)
    assert forecast.qubits == spent.qubits
    assert 1 / 3 < forecast.queries / spent.queries < 3
    per_query = forecast.two_qubit_gates / forecast.queries
    assert per_query == pytest.approx(spent.two_qubit_gates / spent.queries, rel=0.05)


def test_only_qram_crosses_the_classical_cost():
    forecast = lasso_forecast(10**6, 1000, classical_rate=1e9, classical_passes=10)
    assert forecast.classical_seconds == pytest.approx(10)
    assert forecast.compiled_crossing is None
    assert any("compiled to gates, there is no crossing" in note for note in forecast.notes)
    there = lasso_forecast(
        10**6, round(forecast.qram_crossing), classical_rate=1e9, classical_passes=10
    )
    assert there.qram_seconds == pytest.approx(there.classical_seconds, rel=0.25)
