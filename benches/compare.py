#!/usr/bin/env python3
"""Times fixplan on the generated workloads of docs/performance.md, alone or beside Soufflé.

Times are medians of whole processes that print only the sizes of their results. With --souffle, an
untimed run of each engine first writes the rows, and the status is 1 if they differ. Needs GNU time.
"""

import argparse
import math
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from random import Random

from meter import Metered, metered
from scaling import hub

PROGRAMS = Path(__file__).resolve().parent / "programs"

Row = tuple[int, ...]
Facts = dict[str, Iterable[Row]]


def pairs(random: Random, nodes: int, count: int) -> list[Row]:
    """Distinct pairs over 1 to `nodes`: `count` of them, or all if there are fewer."""
    cells = random.sample(range(nodes**2), min(count, nodes**2))
    return [(cell // nodes + 1, cell % nodes + 1) for cell in cells]


def graph(nodes: int, edges: int) -> Facts:
    return {"edge": pairs(Random(1), nodes, edges)}


def five_tables(values: int, rows: int) -> Facts:
    random = Random(2)
    names = ("c2", "c3", "c4", "d1", "d2")
    return {name: pairs(random, values, rows) for name in names}


def roads(nodes: int, edges: int) -> Facts:
    random = Random(3)
    ends = pairs(random, nodes, edges)
    return {"road": [(*pair, random.randint(1, 100)) for pair in ends]}


def wheel(spokes: int) -> Facts:
    return {"edge": hub(spokes)}


@dataclass(frozen=True)
class Workload:
    program: str
    generate: Callable[..., Facts]
    sizes: tuple[int, ...]

    def write(self, folder: Path, scale: float) -> None:
        """Writes the facts, `sizes.dl` to be timed, and `rows.dl` to be compared."""
        sizes = (max(1, round(size * scale)) for size in self.sizes)
        for name, rows in self.generate(*sizes).items():
            with (folder / f"{name}.facts").open("w") as file:
                file.writelines("\t".join(map(str, row)) + "\n" for row in rows)
        rules = (PROGRAMS / self.program).read_text()
        (folder / "sizes.dl").write_text(rules)
        (folder / "rows.dl").write_text(rules.replace(".printsize", ".output"))


WORKLOADS = {
    "closure-dense": Workload("closure.dl", graph, (1_000, 100_000)),
    "generation-dense": Workload("same_generation.dl", graph, (1_000, 10_000)),
    "join1": Workload("join1.dl", five_tables, (1_000, 10_000)),
    "reach-large": Workload("reach.dl", graph, (1_000_000, 5_000_000)),
    "shortest-paths": Workload("shortest_paths.dl", roads, (500_000, 2_500_000)),
    "triangles-hub": Workload("triangles.dl", wheel, (20_000,)),
}


@dataclass(frozen=True)
class Engine:
    name: str
    command: list[str]

    def run(self, folder: Path, *arguments: str) -> Metered:
        run = metered([*self.command, *arguments], folder)
        if status := run.done.returncode:
            message = run.done.stderr.decode(errors="replace")
            sys.exit(f"{self.name} ended with status {status}\n{message}".rstrip())
        return run

    def rows(self, folder: Path) -> dict[str, list[bytes]]:
        """The sorted lines of each output file."""
        (folder / self.name).mkdir()
        self.run(folder, "rows.dl", "-D", self.name)
        files = (folder / self.name).iterdir()
        return {file.name: sorted(file.read_bytes().splitlines()) for file in files}


def measure(name: str, engines: list[Engine], scale: float, runs: int) -> str:
    """One workload's line of the table."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        WORKLOADS[name].write(folder, scale)
        if len(engines) == 2 and engines[0].rows(folder) != engines[1].rows(folder):
            sys.exit(f"{name}: the engines derive different rows")
        # The engines take turns, so that noise falls on both alike.
        turns = [[it.run(folder, "sizes.dl") for it in engines] for _ in range(runs)]

    line = f"{name:18}{int(turns[0][0].done.stdout.split()[-1]):10}"
    times = []
    for own in zip(*turns, strict=True):
        times.append(statistics.median(run.seconds for run in own))
        megabytes = statistics.median(run.kibibytes for run in own) / 1024
        line += f"{times[-1]:12.3f}{megabytes:7.0f}"
    if len(times) == 2:
        line += f"{times[1] / times[0]:14.1f}"
    return line


def executable(name: str) -> str:
    """An absolute path, since each run starts in its workload's folder."""
    if found := shutil.which(name):
        return str(Path(found).absolute())
    raise argparse.ArgumentTypeError(f"{name} is not an executable")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="WORKLOAD", help=f"any of {', '.join(WORKLOADS)}")
    add("--fixplan", type=executable, metavar="BIN", required=True)
    add("--souffle", type=executable, metavar="BIN", help="runs as an interpreter")
    add("--scale", type=float, default=1, help="multiplies every size (default: 1)")
    add("--runs", type=int, default=5, help="timed runs of each engine (default: 5)")
    add("--jobs", type=int, default=2, help="threads of each engine (default: 2)")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in WORKLOADS]:
        parser.error(f"unknown workload: {', '.join(unknown)}")
    if not 0 < options.scale < math.inf or min(options.runs, options.jobs) < 1:
        parser.error("--scale, --runs and --jobs must be positive and finite")

    jobs = f"-j{options.jobs}"
    engines = [Engine("fixplan", [options.fixplan, "run", jobs])]
    if options.souffle:
        engines.append(Engine("souffle", [options.souffle, "--no-preprocessor", jobs]))

    columns = "".join(f"{engine.name + ' s':>12}{'MB':>7}" for engine in engines)
    ratio = f"{'times faster':>14}" if options.souffle else ""
    print(f"{'workload':18}{'rows':>10}{columns}{ratio}", flush=True)
    for name in options.names or WORKLOADS:
        print(measure(name, engines, options.scale, options.runs), flush=True)


if __name__ == "__main__":
    main()
