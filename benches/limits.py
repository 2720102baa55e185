#!/usr/bin/env python3
"""How long a run takes to stop, and its peak memory, at a budget or on outlandish input.

Usage: benches/limits.py [BINARY]

Exits 1 if a run ends in another way than expected, or passes its bounds. Needs GNU time.
"""

import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

from meter import Metered, metered

ANSWER_OR_ERROR: tuple[int, ...] = (0, 1)
STOPPED: tuple[int, ...] = (3,)
# A run that is still going after this long is killed.
PATIENCE: int = 60


@dataclass
class Job:
    name: str
    program: str | bytes
    flags: list[str] = field(default_factory=list)
    facts: bytes = b"1\t2\n2\t1\n"
    statuses: tuple[int, ...] = ANSWER_OR_ERROR
    seconds: float = 2
    megabytes: float = 1000


N: str = ".decl n(x: number) .output n\n"
EDGE: str = N + ".decl e(x: number, y: number) .input e\n"
COUNTER: str = N + "n(0). n(x + 1) :- n(x)."
CUBE: str = """
.decl n(x: number)
.decl cube(x: number, y: number, z: number) .output cube
n(x) :- x = range(0, 100000).
cube(x, y, z) :- n(x), n(y), n(z).
"""
TEXT: str = '.decl t(x: symbol) .output t\nt("a"). t(cat(x, x)) :- t(x).'
BINARY: bytes = Random(1).randbytes(4 << 20)


def out_of_memory(name: str, program: str) -> Job:
    flags: list[str] = ["--memory-limit", "200MB"]
    return Job(f"{name}, 200 MB", program, flags, statuses=STOPPED, seconds=PATIENCE, megabytes=300)


def out_of_time(name: str, program: str) -> Job:
    return Job(f"{name}, 1 s", program, ["--timeout", "1s"], statuses=STOPPED, megabytes=float("inf"))


def rule(conditions: list[str]) -> str:
    return f"{EDGE}n(x0) :- {', '.join(conditions)}."


JOBS: list[Job] = [
    out_of_memory("counter", COUNTER),
    out_of_time("counter", COUNTER),
    out_of_memory("cube", CUBE),
    out_of_time("cube", CUBE),
    out_of_memory("doubling text", TEXT),
    Job("100,000 round brackets", f"{N}n({'(' * 100_000}1{')' * 100_000})."),
    Job("100,000 square brackets", f"{N}n({'[' * 100_000}1{']' * 100_000})."),
    Job("100,000 brackets in a body", rule([f"{'(' * 100_000}e(x0, _){')' * 100_000}"])),
    Job("10,000 atoms", rule([f"e(x{at}, x{at + 1})" for at in range(10_000)])),
    Job("40 disjunctions", rule([f"(e(x{at}, x{at + 1}); e(x{at + 1}, x{at}))" for at in range(40)])),
    Job("a component in itself", ".comp C { .init inner = C }\n.init outer = C"),
    Job("a component based on itself", ".comp C : C { }\n.init outer = C"),
    Job("an include in itself", '#include "job.dl"\n#include "job.dl"\n'),
    Job("a binary program", BINARY),
    Job("binary facts", rule(["e(x0, _)"]), facts=BINARY),
]


def holds(binary: Path, job: Job, folder: Path) -> bool:
    """Runs the job, and prints its figures and the first line of its error."""
    program: bytes = job.program.encode() if isinstance(job.program, str) else job.program
    (folder / "job.dl").write_bytes(program)
    (folder / "e.facts").write_bytes(job.facts)
    run: Metered = metered(["timeout", "-sKILL", str(PATIENCE), binary, "run", "job.dl", *job.flags], folder)
    status: int = run.done.returncode
    megabytes: float = run.kibibytes * 1024 / 10**6
    lines: list[str] = run.done.stderr.decode(errors="replace").splitlines()
    error: str = next((line for line in lines if line.startswith("error")), "")
    ended_well: bool = status in job.statuses and bool(error) == bool(status)
    good: bool = ended_well and run.seconds <= job.seconds and megabytes < job.megabytes
    verdict: str = "" if good else "MISSED "
    print(f"{job.name:28}{status:7}{run.seconds:9.2f}{megabytes:6.0f}  {verdict}{error[:80]}", flush=True)
    return good


def main() -> int:
    binary: Path = Path(sys.argv[1] if sys.argv[1:] else "target/release/fixplan").resolve()
    print(f"{'job':28}{'status':>7}{'seconds':>9}{'MB':>6}")
    with tempfile.TemporaryDirectory() as folder:
        return int(not all([holds(binary, job, Path(folder)) for job in JOBS]))


if __name__ == "__main__":
    sys.exit(main())
