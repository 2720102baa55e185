#!/usr/bin/env python3
"""How a whole run's time and peak memory grow with ten times the input.

Usage: benches/scaling.py [BINARY [JOB...]]

Each job runs at two sizes. Its growth in time and in memory is divided by the growth of input plus
output rows, so 1 is linear. Exits 1 if a quotient is above 1.5. Needs GNU time.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random

from meter import Metered, metered

ALLOWED: float = 1.5
RUNS: int = 7
DEGREE: int = 5

Rows = Iterator[tuple[int, ...]]

EDGE: str = ".decl edge(x: number, y: number) .input edge\n"
REACH: str = EDGE + """
.decl found(x: number) .printsize found
found(y) :- edge(1, y).
found(z) :- found(y), edge(y, z).
"""
TRIANGLES: str = EDGE + """
.decl found(x: number, y: number, z: number) .printsize found
found(x, y, z) :- edge(x, y), edge(y, z), edge(z, x).
"""
PATHS: str = """
.decl edge(x: number, y: number, length: number) .input edge
.decl found(x: number, length: number) .printsize found
found(1, 0).
found(y, min(d + w)) :- found(x, d), edge(x, y, w).
"""
# The counter keeps this recursion from running as one search, so each step is a round.
ROUNDS: str = EDGE + """
.decl found(x: number, steps: number) .printsize found
found(1, 0).
found(y, n + 1) :- found(x, n), edge(x, y).
"""


def random_graph(nodes: int) -> Rows:
    random: Random = Random(1)
    for _ in range(DEGREE * nodes):
        yield random.randint(1, nodes), random.randint(1, nodes)


def roads(nodes: int) -> Rows:
    random: Random = Random(2)
    return ((*edge, random.randint(1, 100)) for edge in random_graph(nodes))


def hub(spokes: int) -> Rows:
    return (edge for n in range(1, spokes + 1) for edge in ((0, n), (n, 0), (n, n + 1)))


def chain(length: int) -> Rows:
    return ((n, n + 1) for n in range(1, length + 1))


# The rules, the facts, and the smaller size.
JOBS: dict[str, tuple[str, Callable[[int], Rows], int]] = {
    "reachability": (REACH, random_graph, 100_000),
    "shortest-paths": (PATHS, roads, 100_000),
    "triangles": (TRIANGLES, random_graph, 100_000),
    "triangles-hub": (TRIANGLES, hub, 100_000),
    "chain": (REACH, chain, 100_000),
    "chain-rounds": (ROUNDS, chain, 100_000),
}


@dataclass
class Run:
    seconds: float
    megabytes: float
    rows: int


def write_facts(generate: Callable[[int], Rows], size: int) -> Path:
    """The folder with these edges. It is kept for the next time."""
    folder: Path = Path(tempfile.gettempdir()) / "fixplan-scaling" / f"{generate.__name__}-{size}"
    if not (folder / "edge.facts").exists():
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "draft").open("w") as file:
            file.writelines("\t".join(map(str, row)) + "\n" for row in generate(size))
        (folder / "draft").rename(folder / "edge.facts")
    return folder


def run_once(binary: str, facts: Path, inputs: int) -> Run:
    run: Metered = metered([binary, "rules.dl"], facts)
    run.done.check_returncode()
    return Run(run.seconds, run.kibibytes / 1024, inputs + int(run.done.stdout.split()[-1]))


def measure(binary: str, rules: str, folders: list[Path]) -> list[Run]:
    """The median run in each folder. They take turns, so that noise falls on all alike."""
    inputs: dict[Path, int] = {}
    for facts in folders:
        (facts / "rules.dl").write_text(rules)
        inputs[facts] = (facts / "edge.facts").read_bytes().count(b"\n")
    turns: list[list[Run]] = [
        [run_once(binary, facts, inputs[facts]) for facts in folders] for _ in range(RUNS)
    ]
    return [sorted(runs, key=lambda run: run.seconds)[RUNS // 2] for runs in zip(*turns)]


def main() -> int:
    binary: str = str(Path(sys.argv[1] if sys.argv[1:] else "target/release/fixplan").resolve())
    worst: float = 0
    print(f"{'job':16}{'rows':>20}{'seconds':>16}{'MB':>12}{'time':>7}{'memory':>7}")
    for name in sys.argv[2:] or JOBS:
        rules, generate, size = JOBS[name]
        small, large = measure(binary, rules, [write_facts(generate, n) for n in (size, 10 * size)])
        growth: float = large.rows / small.rows
        slower: float = large.seconds / small.seconds / growth
        larger: float = large.megabytes / small.megabytes / growth
        worst = max(worst, slower, larger)
        print(
            f"{name:16}{small.rows:10}{large.rows:10}{small.seconds:8.3f}{large.seconds:8.3f}"
            f"{small.megabytes:6.0f}{large.megabytes:6.0f}{slower:7.2f}{larger:7.2f}",
            flush=True,
        )
    return int(worst > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
