#!/usr/bin/env python3
"""PageRank over a million edges: rules in fixplan against scipy's sparse iteration.

Usage: benches/page_rank.py [FIXPLAN], after `cargo build --release`. Needs numpy and scipy.

Neither side's time includes writing the ranks. fixplan's is the whole process. scipy's is loading and
iterating alone, without Python's start or imports, and it stops at the first round that is
within a relative 1e-9 of the limit, which it is told beforehand.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import sparse

NODES, EDGES, RUNS, ACCURACY = 200_000, 1_000_000, 3, 1e-9
ROOT = Path(__file__).resolve().parent.parent


def graphs():
    """Distinct edges in no order: at random, to hubs, and mostly within groups of 200 pages."""
    random = np.random.default_rng(1)
    count = EDGES * 11 // 10
    sources, anywhere = random.integers(NODES, size=(2, count))
    nearby = sources // 200 * 200 + random.integers(200, size=count)
    for name, targets in {
        "uniform": anywhere,
        "hubs": (NODES * random.random(count) ** 3).astype(np.int64),
        "groups": np.where(random.random(count) < 0.98, nearby, anywhere),
    }.items():
        cells = random.permutation(np.unique(sources * NODES + targets))[:EDGES]
        yield name, np.column_stack(np.divmod(cells, NODES))


def iterate(file):
    """The ranks after each round, by node. A node that is no page has 0."""
    sources, targets = np.loadtxt(file, dtype=np.int32, unpack=True)
    side = max(sources.max(), targets.max()) + 1
    shares = 0.85 / np.bincount(sources, minlength=side)[sources]
    matrix = sparse.csr_array((shares, (targets, sources)), shape=(side, side))
    base = np.zeros(side)
    base[sources] = base[targets] = 0.15
    rank = base
    while True:
        yield (rank := matrix @ rank + base)


def after(file, rounds):
    return next(rank for done, rank in enumerate(iterate(file), 1) if done == rounds)


def error(rank, limit):
    return np.max(np.abs(rank - limit) / np.maximum(limit, 0.15))


def fastest(work):
    def seconds():
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(seconds() for _ in range(RUNS))


def main():
    fixplan = sys.argv[1] if len(sys.argv) > 1 else ROOT / "target/release/fixplan"
    print("graph     fixplan    error     scipy  rounds   ratio")
    for name, edges in graphs():
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "edge.facts"
            file.write_text("".join(f"{a}\t{b}\n" for a, b in edges.tolist()))
            limit = after(file, 220)
            errors = (error(rank, limit) for rank in iterate(file))
            rounds = next(done for done, off in enumerate(errors, 1) if off <= ACCURACY)
            program, silent = ROOT / "benches/programs/page_rank.dl", Path(folder) / "silent.dl"
            silent.write_text(program.read_text().replace(".output", ".printsize"))
            subprocess.run([fixplan, program, "-F", folder, "-D", folder], check=True)
            command = [fixplan, silent, "-F", folder]
            ours = fastest(lambda: subprocess.run(command, check=True, capture_output=True))
            theirs = fastest(lambda: after(file, rounds))
            pages, scores = np.loadtxt(Path(folder) / "rank.csv", unpack=True)
            rank = np.zeros_like(limit)
            rank[pages.astype(np.int64)] = scores
            off = error(rank, limit)
            print(f"{name:8} {ours:7.3f}s {off:8.0e} {theirs:8.3f}s {rounds:7} {theirs / ours:7.2f}")
            assert off <= ACCURACY


if __name__ == "__main__":
    main()
