"""Measures the time and peak memory of a whole process, for the benchmarks beside it."""

import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Metered:
    done: subprocess.CompletedProcess[bytes]
    seconds: float
    kibibytes: int


def metered(command: list[str | Path], folder: Path) -> Metered:
    """GNU time starts the command, since a child of Python would count Python's own peak."""
    with tempfile.NamedTemporaryFile() as peak:
        start: float = time.perf_counter()
        done: subprocess.CompletedProcess[bytes] = subprocess.run(
            ["/usr/bin/time", "-q", "-f", "%M", "-o", peak.name, *command], cwd=folder, capture_output=True
        )
        return Metered(done, time.perf_counter() - start, int(peak.read()))
