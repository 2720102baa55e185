#!/usr/bin/env python3
"""What writing a closure adds to a run, beside copying the finished file.

Usage: benches/writing.py FACTS [BINARY]

FACTS is a folder with `edge.facts`. Exits 1 if writing takes over three times as long as `cp`.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ALLOWED: float = 3
RUNS: int = 11
RULES: str = """
.decl edge(x: number, y: number) .input edge
.decl path(x: number, y: number) .printsize path
path(x, y) :- edge(x, y).
path(x, z) :- edge(x, y), path(y, z).
"""


def milliseconds(command: list[str | Path], folder: Path) -> float:
    start: float = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return 1000 * (time.perf_counter() - start)


def one_turn(binary: Path, facts: Path) -> list[float]:
    """The times to derive, to derive and write, and to copy. Every file is new."""
    with tempfile.TemporaryDirectory() as name:
        folder: Path = Path(name)
        (folder / "derive.dl").write_text(RULES)
        (folder / "write.dl").write_text(RULES + ".output path\n")
        commands: list[list[str | Path]] = [
            [binary, "run", "derive.dl", "-F", facts],
            [binary, "run", "write.dl", "-F", facts],
            ["cp", "--reflink=never", "path.csv", "copy.csv"],
        ]
        return [milliseconds(command, folder) for command in commands]


def main() -> int:
    if not sys.argv[1:]:
        sys.exit(__doc__)
    binary: Path = Path(sys.argv[2] if sys.argv[2:] else "target/release/fixplan").resolve()
    turns: list[list[float]] = [one_turn(binary, Path(sys.argv[1]).resolve()) for _ in range(RUNS)]
    derive, write, copy = (statistics.median(times) for times in zip(*turns))
    ratio: float = (write - derive) / copy
    print(f"derive {derive:.0f} ms, derive and write {write:.0f} ms, cp {copy:.0f} ms: {ratio:.1f} times cp")
    return int(ratio > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
