#!/usr/bin/env python3
"""Runs some jobs on one process and on several, and prints the peak memory of each process.

Usage: benches/cluster.py FIXPLAN [JOB...]

The processes talk over loopback. Both runs of a job must write the same bytes.
"""

import hashlib
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROCESSES: int = 4
EDGES: str = ".decl edge(x: number, y: number)\n.input edge\n"
RULES: dict[str, str] = {
    "closure": """.decl out(x: number, y: number)
        out(x, y) :- edge(x, y).
        out(x, z) :- edge(x, y), out(y, z).""",
    "reach": """.decl out(x: number)
        out(0).
        out(y) :- out(x), edge(x, y).""",
    "rounds": """.decl out(x: number)
        out(0).
        out(x + 1) :- out(x), x < 1000000.""",
}


def write_edges(job: str, path: Path) -> None:
    """125 chains of 1,600 shuffled nodes, or 8 million random edges among 1 million nodes."""
    draw: random.Random = random.Random(1)
    with path.open("w") as file:
        if job == "closure":
            nodes: list[int] = draw.sample(range(200_000), 200_000)
            links: list[int] = [at for at in range(1, len(nodes)) if at % 1600]
            file.writelines(f"{nodes[at - 1]}\t{nodes[at]}\n" for at in links)
        elif job == "reach":
            file.writelines(f"{at >> 3}\t{draw.getrandbits(20)}\n" for at in range(8 << 20))


def free_ports() -> list[int]:
    sockets: list[socket.socket] = [socket.create_server(("127.0.0.1", 0)) for _ in range(PROCESSES)]
    return [one.getsockname()[1] for one in sockets]


def measure(commands: list[list[str]], folder: Path) -> tuple[list[int], str]:
    """Prints a line. Returns each process's peak in MB, and a hash of the output."""
    start: float = time.monotonic()
    children: list[subprocess.Popen[bytes]] = [subprocess.Popen(it, cwd=folder) for it in commands]
    ends: list[tuple] = [os.wait4(child.pid, 0) for child in children]
    seconds: float = time.monotonic() - start
    if any(status for _, status, _ in ends):
        sys.exit("a process failed")
    peaks: list[int] = [usage.ru_maxrss * 1024 // 10**6 for _, _, usage in ends]
    cpu: float = sum(usage.ru_utime + usage.ru_stime for _, _, usage in ends)
    print(f"  {len(commands)} x: {seconds:.1f} s, {cpu:.1f} s of CPU, peaks {peaks} MB", flush=True)
    with (folder / "out.csv").open("rb") as file:
        digest: str = hashlib.file_digest(file, "sha1").hexdigest()
    (folder / "out.csv").unlink()
    return peaks, digest


def main() -> None:
    run: list[str] = [str(Path(sys.argv[1]).resolve()), "run", "job.dl", "-j", "1"]
    for job in sys.argv[2:] or RULES:
        print(job, flush=True)
        with tempfile.TemporaryDirectory() as name:
            folder: Path = Path(name)
            (folder / "job.dl").write_text(f"{EDGES}{RULES[job]}\n.output out\n.printsize out\n")
            write_edges(job, folder / "edge.facts")
            alone, expected = measure([run], folder)
            (folder / "hosts").write_text("".join(f"{port}\n" for port in free_ports()))
            joined: list[list[str]] = [
                [*run, "--hosts", "hosts", "--process", str(at)] for at in range(PROCESSES)
            ]
            peaks, actual = measure(joined, folder)
            if actual != expected:
                sys.exit("the outputs differ")
            print(f"  the largest needs {max(peaks) / alone[0]:.0%} of one process's memory")


if __name__ == "__main__":
    main()
