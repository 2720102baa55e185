#!/usr/bin/env python3
"""Writes hot.txt: the functions that small, typical runs execute.

Usage: cli/layout/generate.py [BINARY]

Needs valgrind and `cargo build --release`. A list that is out of date only helps less.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

INPUT: str = """
// Comments, declarations and facts, as most programs have them.
.decl e(x: number, y: number) .input e
.decl f(x: number, y: number) .input f
.decl g(x: number, y: number) .input g
.decl r(x: number, y: number) .printsize r
"""
# A dense one, a large one in order and a sparse one, with their nodes and edges.
GRAPHS: list[tuple[str, int, int]] = [("e", 800, 12_000), ("f", 160_000, 140_000), ("g", 9000, 8000)]
# Those that need the least code come first.
RULES: list[str] = [
    "r(x, y) :- e(x, y). r(x, z) :- e(x, y), r(y, z).",
    "r(x, y) :- g(x, y). r(x, z) :- g(x, y), r(y, z).",
    "r(x, y) :- f(x, y). r(x, z) :- f(x, y), r(y, z).",
    "r(x, x) :- e(x, _). r(x, y) :- e(p, x), e(p, y), x != y. r(x, y) :- e(a, x), r(a, b), e(b, y).",
    ".decl s(x: number, y: number) s(x, z) :- e(x, y), e(y, z). r(x, z) :- s(x, y), s(y, z).",
    ".decl s(x: number, y: number) s(x, y) :- e(x, y). s(x, z) :- e(x, y), s(y, z). r(1, y) :- s(1, y).",
    "r(x, y) :- f(x, y), f(y, z), !f(z, x). r(x, z) :- r(x, y), f(y, z), x < z, r(z, _).",
]


def executed(binary: Path, rules: str, folder: Path) -> set[str]:
    """The names of the binary's Rust functions that a run calls."""
    (folder / "rules.dl").write_text(INPUT + rules)
    tool: list[str] = ["valgrind", "-q", "--tool=callgrind", "--callgrind-out-file=calls"]
    options: list[str] = ["--demangle=no", "--compress-strings=no"]
    subprocess.run([*tool, *options, binary, "rules.dl"], cwd=folder, check=True)
    calls: str = (folder / "calls").read_text()
    return set(re.findall(r"^fn=(_ZN\S+17h[0-9a-f]{16}E|_R\w+)", calls, re.MULTILINE))


def main() -> None:
    binary: Path = Path(sys.argv[1] if sys.argv[1:] else "target/release/fixplan").resolve()
    random: Random = Random(1)
    names: list[str] = []
    with tempfile.TemporaryDirectory() as name:
        folder: Path = Path(name)
        for relation, nodes, edges in GRAPHS:
            rows: list[str] = [
                f"{random.randrange(nodes)}\t{random.randrange(nodes)}\n" for _ in range(edges)
            ]
            if relation == "f":
                rows.sort(key=lambda row: int(row.split()[0]))
            (folder / f"{relation}.facts").write_text("".join(rows))
        for rules in RULES:
            names += sorted(executed(binary, rules, folder) - set(names))
    Path(__file__).with_name("hot.txt").write_text("".join(f"{name}\n" for name in names))


if __name__ == "__main__":
    main()
