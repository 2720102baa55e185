#!/usr/bin/env python3
"""Two questions about a Parquet file of ten million rows, beside DuckDB on the same threads.

Usage: benches/parquet.py BINARY [THREADS]

It needs the Python package `duckdb`. fixplan is timed as a whole process, and DuckDB from a fresh
connection to its last row. Exits 1 if fixplan takes over twice as long.
"""

import statistics
import subprocess
import sys
import tempfile
import time

import duckdb

ALLOWED: float = 2
RUNS: int = 5
ROWS: str = """SELECT range AS id, 'region ' || hash(range) % 50 AS region,
    (hash(range, 1) % 1000000)::BIGINT AS amount FROM range(10000000)"""
QUESTIONS: dict[str, tuple[list[str], str]] = {
    "a filter and a grouped sum": (
        ["total(region, amount)"],
        "SELECT region, sum(amount) FROM sales WHERE amount > 900000 GROUP BY 1 ORDER BY 1",
    ),
    "the ten largest rows": (
        ["sales(id, region, amount)", "--order-by", "amount desc", "--limit", "10"],
        "FROM sales ORDER BY amount DESC, id LIMIT 10",
    ),
}
RULES: str = """
.decl sales(id: number, region: symbol, amount: number) .input sales(IO=parquet)
.decl total(region: symbol, amount: number)
total(r, n) :- sales(region: r, amount: large), large > 900000,
    n = sum a : { sales(region: r, amount: a), a > 900000 }.
"""


def main() -> int:
    binary: str = sys.argv[1]
    threads: str = sys.argv[2] if len(sys.argv) > 2 else "2"
    worst: float = 0
    with tempfile.TemporaryDirectory() as folder:
        duckdb.sql(f"COPY ({ROWS}) TO '{folder}/sales.parquet'")
        with open(f"{folder}/p.dl", "w") as program:
            program.write(RULES)
        for name, (arguments, sql) in QUESTIONS.items():
            command: list[str] = [
                binary,
                "query",
                program.name,
                "-F",
                folder,
                "-j",
                threads,
            ]
            times: list[tuple[float, float]] = []
            for _ in range(RUNS):
                start: float = time.perf_counter()
                ours: str = subprocess.check_output(command + arguments, text=True)
                middle: float = time.perf_counter()
                connection = duckdb.connect(config={"threads": threads})
                rows = connection.sql(
                    sql.replace("sales", f"'{folder}/sales.parquet'")
                ).fetchall()
                times.append((middle - start, time.perf_counter() - middle))
                assert ours.splitlines() == [
                    "\t".join(map(str, row)) for row in rows
                ], ours
            own, theirs = (
                statistics.median(column) for column in zip(*times, strict=True)
            )
            print(
                f"{name}: {own:.3f} s, DuckDB {theirs:.3f} s, {own / theirs:.1f} times"
            )
            worst = max(worst, own / theirs)
    return int(worst > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
