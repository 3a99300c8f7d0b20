"""Success rate and queries of `find_minimum`, beside a classical scan and Dürr and Høyer's bound.

Run: python benchmarks/minimum_finding.py
"""

import time

import numpy as np

from qfwopt.backends import Runner
from qfwopt.oracles import PrepareUniform
from qfwopt.routines import find_minimum
from qfwopt.routines.minimum import lookup_candidates


def trials(size, failure, seeds):
    """Return the share of seeds that find the minimum, and the mean number of queries."""
    # A code of 0 is known to be the least, which would spare the last and longest search.
    values = 1 + np.random.default_rng(size).permutation(size)
    gate = lookup_candidates(values, PrepareUniform(size))
    hits, queries = 0, 0
    for seed in range(seeds):
        runner = Runner("exact", seed)
        found = find_minimum(gate, min_success=1 / size, failure=failure, backend=runner)
        hits += found is not None and found.value == 1
        queries += runner.ledger.total.queries
    return hits / seeds, queries / seeds


def main():
    print("values  failure asked  found in 1,000 seeds")
    for size, failure in ((64, 0.3), (1024, 0.1), (1024, 0.01)):
        print(f"{size:6}  {failure:13}  {trials(size, failure, 1000)[0]:.1%}")

    print("\nvalues (a scan's queries)  queries  per √n  the paper's bound  CPU seconds")
    sizes, means = 2 ** np.arange(6, 21, 2), []
    for size in sizes.tolist():
        start = time.process_time()
        means.append(trials(size, 0.01, 30)[1])
        # 22.5·√n + 1.4·log²n rounds of two queries succeed half of the time: 7 runs give 99%.
        bound = 7 * 2 * (22.5 * size**0.5 + 1.4 * np.log2(size) ** 2)
        seconds = time.process_time() - start
        spent = f"{means[-1]:7,.0f}  {means[-1] / size**0.5:6.1f}"
        print(f"{size:25,}  {spent}  {bound:17,.0f}  {seconds:11.1f}")
    print(f"fitted exponent: {np.polyfit(np.log(sizes), np.log(means), 1)[0]:.3f}")


if __name__ == "__main__":
    main()
