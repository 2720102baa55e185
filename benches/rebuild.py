#!/usr/bin/env python3
"""Times `cargo build` after a change to one rule, with `datalog!` and with Ascent.

Usage: benches/rebuild.py FOLDER [--release] [--tuned] [--engine NAME]... [--program NAME]... [--runs N]

It writes one crate for each engine into FOLDER, which must lie outside the checkout, with a binary
for each program below. All have Cargo's stock profiles, unless --tuned optimises every engine's
dependencies. Each run adds a guard to the program's last rule or takes it away again, and the
engines take turns. The figures are medians, in seconds.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

ROOT: Path = Path(__file__).resolve().parent.parent
# The files that make up each program. The one with none only names its engine, which is the floor.
PROGRAMS: dict[str, list[str]] = {
    "empty": [],
    "closure": ["closure"],
    "points_to": ["points_to"],
    "borrow_check": ["borrow_check"],
    "five_analyses": ["ontology", "field_alias", "value_flow", "points_to", "borrow_check"],
}
ENGINES: dict[str, str] = {
    "ascent": 'ascent = "0.8"',
    "default": f"fixplan = {{ path = '{ROOT}' }}",
    "no-default": f"fixplan = {{ path = '{ROOT}', default-features = false }}",
    "dynamic": f"fixplan = {{ path = '{ROOT}' }}\nfixplan-dynamic = {{ path = '{ROOT}/dynamic' }}",
}
TUNED: str = '[profile.dev.package."*"]\nopt-level = 2\ndebug = false\n'
TYPES: dict[str, str] = {"number": "i64", "symbol": "String"}


@dataclass
class Program:
    columns: dict[str, list[tuple[str, str]]]
    inputs: list[str]
    outputs: list[str]
    rules: list[str]


def prefixed(file: str) -> str:
    """A file's text, with relations that no other file has. Capitals would make Ascent warn."""
    text: str = (ROOT / "benches/programs" / f"{file}.dl").read_text().lower()
    text = re.sub(r"\b\w+(?=\()", rf"{file}_\g<0>", text)
    return re.sub(
        r"^\.(input|printsize) .*", lambda line: re.sub(r" (?=\w)", f" {file}_", line[0]), text, flags=re.M
    )


def read(name: str) -> Program:
    text: str = "".join(map(prefixed, PROGRAMS[name]))

    def listed(directive: str) -> list[str]:
        return " ".join(re.findall(rf"^\.{directive} (.*)$", text, re.M)).replace(",", "").split()

    columns: dict[str, list[tuple[str, str]]] = {
        relation: [(column, TYPES[ty]) for column, ty in re.findall(r"(\w+): (\w+)", inside)]
        for relation, inside in re.findall(r"^\.decl (\w+)\((.*)\)", text, re.M)
    }
    return Program(columns, listed("input"), listed("printsize"), re.findall(r"^(\w.*)\.$", text, re.M))


def source(program: Program, engine: str, is_changed: bool) -> str:
    """A whole `main.rs`, which gives each input a row and prints the size of each output."""
    rules: list[str] = list(program.rules)
    dynamic: str = "#[cfg(debug_assertions)] use fixplan_dynamic as _;" * (engine == "dynamic")
    if not rules:
        library: str = "ascent" if engine == "ascent" else "fixplan"
        return f'{dynamic}\nuse {library} as _;\nfn main() {{ println!("{is_changed}"); }}\n'
    if is_changed:
        first, second = re.findall(r"\w+", rules[-1])[1:3]
        rules[-1] += f", {'if ' if engine == 'ascent' else ''}{first} != {second}"
    if engine == "ascent":
        macro, run = "ascent::ascent!", "rules.run(); let model = rules;"
        items: list[str] = [
            f"relation {relation}({', '.join(ty for _, ty in columns)});"
            for relation, columns in program.columns.items()
        ] + [rule.replace(":-", "<--") + ";" for rule in rules]
    else:
        macro, run = "fixplan::datalog!", "let model = rules.run().unwrap();"
        items = [
            f".decl {relation}({', '.join(map(': '.join, columns))})"
            for relation, columns in program.columns.items()
        ] + [f".input {', '.join(program.inputs)}", f".output {', '.join(program.outputs)}"]
        items += [rule + "." for rule in rules]
    return "\n".join([
        dynamic, f"{macro} {{", "struct Rules;", *items, "}",
        "fn main() {", "let mut rules = Rules::default();",
        *(f"rules.{name}.push(Default::default());" for name in program.inputs), run,
        *(f'println!("{{}}", model.{name}.len());' for name in program.outputs), "}", "",
    ])


def create(crate: Path, engine: str, is_tuned: bool) -> None:
    (crate / "src/bin").mkdir(parents=True, exist_ok=True)
    (crate / "Cargo.toml").write_text(
        f'[package]\nname = "with-{engine}"\nedition = "2024"\n\n'
        f"[dependencies]\n{ENGINES[engine]}\n\n[workspace]\n{TUNED * is_tuned}"
    )
    if not (crate / "Cargo.lock").exists():
        shutil.copy(ROOT / "Cargo.lock", crate)


def build(crate: Path, binary: str, text: str, is_release: bool) -> float:
    (crate / "src/bin" / f"{binary}.rs").write_text(text)
    environment: dict[str, str] = {
        name: value for name, value in os.environ.items()
        if not re.match("CARGO_PROFILE_|CARGO_INCREMENTAL|RUSTFLAGS", name)
    } | {"CARGO_TARGET_DIR": str(crate.parent / "target")}
    command: list[str] = ["cargo", "build", "--quiet", "--bin", binary] + ["--release"] * is_release
    start: float = time.perf_counter()
    subprocess.run(command, cwd=crate, env=environment, check=True)
    return time.perf_counter() - start


def main() -> None:
    parser: argparse.ArgumentParser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--release", action="store_true")
    parser.add_argument("--tuned", action="store_true")
    parser.add_argument("--engine", action="append", choices=ENGINES)
    parser.add_argument("--program", action="append", choices=PROGRAMS)
    parser.add_argument("--runs", type=int, default=5, help="0 only builds")
    arguments: argparse.Namespace = parser.parse_args()
    engines: list[str] = arguments.engine or list(ENGINES)
    folder: Path = arguments.folder.resolve()
    for engine in engines:
        create(folder / engine, engine, arguments.tuned)
    print(f"{'':14}{'rules':>6}" + "".join(f"{engine:>12}" for engine in engines))
    for name in arguments.program or PROGRAMS:
        program: Program = read(name)
        times: dict[str, list[float]] = {engine: [] for engine in engines}
        # The first build of each may be a fresh one, and is not counted.
        for run in range(arguments.runs + 1):
            for engine in engines:
                text: str = source(program, engine, run % 2 == 1)
                times[engine].append(build(folder / engine, f"{name}-{engine}", text, arguments.release))
        if arguments.runs > 0:
            medians: str = "".join(f"{statistics.median(own[1:]):12.2f}" for own in times.values())
            print(f"{name:14}{len(program.rules):6}{medians}", flush=True)


if __name__ == "__main__":
    main()
