#!/usr/bin/env python3
"""A closure from a DataFrame to a DataFrame, beside the command on files and beside DuckDB.

Usage: benches/frames.py BINARY

It needs release builds of the command and of the wheel, and pandas, pyarrow and duckdb. Each graph has a
million edges in no order, between shuffled names, and ten million paths. All three use all cores.
Exits 1 if Python takes over 1.5 times as long as the command, or over a tenth as long as DuckDB.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import duckdb
import fixplan
import numpy
import pandas

RUNS: int = 3
# The separate parts of each graph, the nodes in a part, and how many next ones each node leads to.
GRAPHS: dict[str, tuple[int, int, int]] = {
    "chains of 20 nodes": (52_632, 20, 1),
    "3 edges a node, in parts of 60": (5_748, 60, 3),
    "10 edges a node, in parts of 200": (515, 200, 10),
}
RULES: str = """
.decl edge, path(a: number, b: number) .input edge .output path
path(x, y) :- edge(x, y).
path(x, z) :- edge(x, y), path(y, z).
"""
SQL: str = """WITH RECURSIVE path(a, b) AS (
    FROM edge UNION SELECT edge.a, path.b FROM edge JOIN path ON edge.b = path.a
) FROM path"""


def in_python(edges: pandas.DataFrame) -> pandas.DataFrame:
    db = fixplan.Database()
    db.load(RULES)
    db.insert("edge", edges)
    return db.query("path(a, b)").to_pandas()


def in_duckdb(edges: pandas.DataFrame) -> pandas.DataFrame:
    return duckdb.connect().register("edge", edges).sql(SQL).df()


def seconds(work: Callable[[], object]) -> float:
    start: float = time.perf_counter()
    work()
    return time.perf_counter() - start


def graph(parts: int, size: int, degree: int) -> pandas.DataFrame:
    random = numpy.random.default_rng(1)
    nodes = random.permutation(parts * size).reshape(parts, size)
    steps = [
        pandas.DataFrame({"a": nodes[:, :-step].ravel(), "b": nodes[:, step:].ravel()})
        for step in range(1, degree + 1)
    ]
    return pandas.concat(steps).sample(frac=1, random_state=random)


def holds(edges: pandas.DataFrame) -> bool:
    expected = in_duckdb(edges).sort_values(["a", "b"], ignore_index=True)
    assert in_python(edges).equals(expected)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        edges.to_csv(folder / "edge.facts", sep="\t", header=False, index=False)
        (folder / "p.dl").write_text(RULES)
        command: list[str] = [sys.argv[1], f"{name}/p.dl", "-F", name, "-D", name]
        ways: list[Callable[[], object]] = [
            lambda: in_python(edges),
            lambda: subprocess.check_call(command),
            lambda: in_duckdb(edges),
        ]
        times: list[list[float]] = []
        for _ in range(RUNS):
            (folder / "path.csv").unlink(missing_ok=True)
            times.append([seconds(way) for way in ways])
    own, files, theirs = map(statistics.median, zip(*times, strict=True))
    print(f"  {len(edges):,} edges, {len(expected):,} paths: Python {own:.3f} s")
    print(
        f"  the command {files:.3f} s, so Python takes {own / files:.2f} times as long"
    )
    print(f"  DuckDB {theirs:.3f} s, so Python is {theirs / own:.1f} times as fast")
    return bool(own <= 1.5 * files and theirs >= 10 * own)


def main() -> int:
    held: int = 0
    for name, shape in GRAPHS.items():
        print(name)
        held += holds(graph(*shape))
    print(f"{held} of {len(GRAPHS)} hold")
    return int(held < len(GRAPHS))


if __name__ == "__main__":
    sys.exit(main())
