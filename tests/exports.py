#!/usr/bin/env python3
"""Reads one table as pandas, polars and DuckDB export it, and Parquet in its other forms.

Usage: tests/exports.py BINARY
"""

import json
import subprocess
import sys
import tempfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas
import polars
import pyarrow
import pyarrow.parquet

TABLE: pyarrow.Table = pyarrow.table(
    {
        "name": ["Zoë", 'a "b", c', "東京"],
        "size": [3, None, 100000],
        "day": [date(2026, 3, 1), None, date(1969, 12, 31)],
        "at": [datetime.fromisoformat("2026-03-01 23:30:00.250")] * 3,
        "price": pyarrow.array(
            [Decimal("1.50"), Decimal("-0.25"), None], pyarrow.decimal128(10, 2)
        ),
        "note": ["x", None, "y"],
    }
)
AT: int = 1772407800250
ROWS: list[list[object]] = [
    ["Zoë", [3], [1772323200000], AT, [1.5], ["x"]],
    ['a "b", c', None, None, AT, [-0.25], None],
    ["東京", [100000], [-86400000], AT, None, ["y"]],
]
SCHEMA: str = """
.type N = [value: number] .type F = [value: float] .type S = [value: symbol]
.decl r(name: symbol, size: N, day: N, at: number, price: F, note: S)
"""
CHANNELS: dict[str, str] = {"csv": "file", "json": "jsonfile", "parquet": "parquet"}


def export(folder: Path) -> None:
    frame: pandas.DataFrame = TABLE.to_pandas()
    frame.to_csv(folder / "pandas.csv")
    frame.to_json(folder / "pandas.json")
    frame.to_parquet(folder / "pandas.parquet")
    other = polars.DataFrame(TABLE)
    other.write_csv(folder / "polars.csv")
    other.write_json(folder / "polars.json")
    other.write_parquet(folder / "polars.parquet")
    for ending in CHANNELS:
        duckdb.from_arrow(TABLE).query("t", f"COPY t TO '{folder}/duckdb.{ending}'")
    for codec in ["none", "gzip", "brotli", "lz4", "zstd"]:
        path: Path = folder / f"{codec}.parquet"
        pyarrow.parquet.write_table(TABLE, path, compression=codec, row_group_size=2)
    pyarrow.parquet.write_table(TABLE, folder / "spark.parquet", flavor="spark")


def query(folder: Path, program: str, goal: str) -> subprocess.CompletedProcess[str]:
    (folder / "p.dl").write_text(program)
    command: list[str | Path] = [Path(sys.argv[1]).resolve(), "query", "p.dl", goal]
    return subprocess.run(
        [*command, "--format", "json"],
        cwd=folder,
        capture_output=True,
        text=True,
        check=False,
    )


def plain(value: object) -> object:
    return list(value.values()) if isinstance(value, dict) else value


def compare_selections(folder: Path) -> None:
    """Of a large file, only some rows and columns are read."""
    large: str = f"'{folder}/large.parquet'"
    duckdb.sql(f"""COPY (SELECT range AS a, (hash(range) % 1000000)::BIGINT AS b,
        if(range % 3 = 0, NULL, 'text ' || range % 1000) AS c, (hash(range, 1) // 2)::BIGINT AS d
        FROM range(600000)) TO {large}""")
    program: str = """.decl large(a: number, b: number, c: symbol, d: number)
        .input large(IO=parquet, nulls="default")"""
    for test in ["b < 20", "b > 990000", "a >= 599990", "b < 0"]:
        found = json.loads(query(folder, program, f"large(a, b, c, _), {test}").stdout)
        sql: str = f"SELECT a, b, coalesce(c, '') FROM {large} WHERE {test} ORDER BY a"
        expected = duckdb.execute(sql).fetchall()
        assert [tuple(row.values()) for row in found] == expected, test


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder: Path = Path(name)
        export(folder)
        files: list[Path] = sorted(folder.iterdir())
        for file in files:
            options: str = (
                f'IO={CHANNELS[file.suffix[1:]]}, filename="{file.name}", time="ms"'
            )
            run = query(folder, f"{SCHEMA}.input r({options})", "r(a, b, c, d, e, f)")
            assert run.returncode == 0, f"{file.name}: {run.stderr}"
            rows = [
                [plain(value) for value in row.values()]
                for row in json.loads(run.stdout)
            ]
            assert rows == ROWS, f"{file.name}: {rows}"
        units: str = """.decl a, b(at: number)
            .input a(IO=parquet, filename="spark.parquet")
            .input b(IO=parquet, filename="duckdb.parquet")"""
        assert (
            "different units meet" in query(folder, units, "a(t), b(u), t < u").stderr
        )
        assert (
            "different units"
            not in query(folder, units, "a(t), b(u), t < u * 1000").stderr
        )
        compare_selections(folder)
    print(f"{len(files)} files give the same rows")


if __name__ == "__main__":
    main()
