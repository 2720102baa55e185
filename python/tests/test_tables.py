import subprocess
import sys
from collections import namedtuple
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import duckdb
import numpy
import pandas
import polars
import pyarrow
import pytest

import fixplan

TABLE = pyarrow.table({"name": ["Zoë", "Ada"], "age": [7, -36], "height": [1.25, 1.5]})
ROWS = [("Ada", -36, 1.5), ("Zoë", 7, 1.25)]


def stored(rows, declaration="", **options):
    db = fixplan.Database()
    db.load(declaration)
    db.insert("r", rows, **options)
    width = len(db.schema()["r"].columns)
    return db.query(f"r({', '.join('abcd'[:width])})")


@pytest.mark.parametrize(
    "rows",
    [
        TABLE,
        pyarrow.concat_tables([TABLE.slice(1), TABLE.slice(0, 0), TABLE.slice(0, 1)]),
        TABLE.to_pandas(),
        TABLE.to_pandas().astype(object),
        TABLE.to_pandas().set_axis([5, 2]).astype({"name": "category"}),
        polars.DataFrame(TABLE),
        polars.DataFrame(TABLE).cast({"name": polars.Categorical}),
        duckdb.from_arrow(TABLE),
        [list(row) for row in ROWS],
        stored(ROWS),
    ],
)
def test_every_library_gives_the_same_rows(rows):
    assert list(stored(rows)) == ROWS


def test_every_library_takes_answers():
    answers = stored(TABLE)
    frame = answers.to_pandas()
    assert list(frame.itertuples(index=False, name=None)) == ROWS
    frame.loc[0, "b"] = 0
    assert answers.to_polars().rows() == ROWS
    assert duckdb.sql("FROM answers").fetchall() == ROWS
    table = answers.to_arrow()
    del answers
    assert table.to_pydict() == {"a": ["Ada", "Zoë"], "b": [-36, 7], "c": [1.5, 1.25]}


def test_no_answers_keep_their_types(db):
    none = db.query('edge(x, 9), s = "a", u = 1u')
    assert [str(it) for it in none.to_pandas().dtypes] == ["int64", "str", "uint64"]
    assert none.to_polars().dtypes == [polars.Int64, polars.String, polars.UInt64]
    assert db.query("edge(1, 2)").to_pandas().shape == (1, 0)


@pytest.mark.parametrize(
    ("value", "kind", "expected"),
    [
        (True, pyarrow.bool_(), 1),
        (2**64 - 1, pyarrow.uint64(), 2**64 - 1),
        (Decimal("0.10"), pyarrow.decimal128(9, 2), 0.1),
        (Decimal(2**62 + 1), pyarrow.decimal128(38, 0), 2**62 + 1),
        (date(1970, 1, 2), pyarrow.date32(), 86_400_000_000),
        (
            datetime(1969, 12, 31, 23, 59, 59, tzinfo=timezone.utc),
            pyarrow.timestamp("ns"),
            -(10**6),
        ),
        (timedelta(seconds=2), pyarrow.duration("s"), 2_000_000),
    ],
)
def test_other_types_agree_between_tables_and_tuples(value, kind, expected):
    table = pyarrow.table({"a": pyarrow.array([value], kind)})
    assert list(stored(table)) == list(stored([value])) == [(expected,)]


def test_arrays_and_series_are_rows():
    assert list(stored(numpy.array([[3, 4], [1, 2]], numpy.int32))) == [(1, 2), (3, 4)]
    assert list(stored(numpy.array(["1970-01-02"], "datetime64[D]"))) == [
        (86_400_000_000,)
    ]
    for library in (pandas, polars):
        assert list(stored(library.Series(["b", "a"]))) == [("a",), ("b",)]


@pytest.mark.parametrize(
    "rows",
    [
        [("a", 1), ("b", None)],
        polars.DataFrame({"k": ["a", "b"], "v": [1, None]}),
        pandas.DataFrame({"k": ["a", "b"], "v": pandas.array([1, None], "Int64")}),
        pandas.DataFrame({"k": ["a", "b"], "v": [1, None]}),
    ],
)
def test_a_null_is_an_error_unless_it_is_skipped_or_declared(rows):
    with pytest.raises(fixplan.DataError, match='row 2 has a null.*nulls="skip"'):
        stored(rows)
    assert list(stored(rows, nulls="skip")) == [("a", 1)]
    optional = ".type N = [value: number] .decl r(k: symbol, v: N)"
    answers = stored(rows, optional)
    assert (
        list(answers) == list(stored(answers, optional)) == [("a", (1,)), ("b", None)]
    )
    assert answers.to_polars().rows() == [("a", 1), ("b", None)]
    assert answers.to_pandas()["b"].tolist() == [1, None]


def test_a_named_index_is_a_column():
    assert list(stored(pandas.Series(["x", "y"], name="k").value_counts())) == [
        ("x", 1),
        ("y", 1),
    ]
    months = pandas.Series(pandas.period_range("1970-02", periods=1, freq="M"))
    assert list(stored(months)) == [(31 * 86_400_000_000,)]


def test_an_empty_table_makes_its_relation():
    for empty in TABLE.slice(0, 0), TABLE.to_pandas().astype(object).head(0):
        assert stored(empty).columns == ["a", "b", "c"]
    assert not stored(polars.DataFrame({"a": [None]}), nulls="skip")
    assert list(stored(pyarrow.chunked_array([[2], [1]]))) == [(1,), (2,)]


def test_declared_columns_are_taken_by_name():
    declared = ".decl r(age: number, name: symbol)"
    assert list(stored(TABLE, declared)) == [(-36, "Ada"), (7, "Zoë")]
    with_more = TABLE.append_column("tags", [[[1], []]]).rename_columns({"age": "Age"})
    assert list(stored(with_more, declared)) == [(-36, "Ada"), (7, "Zoë")]
    assert list(stored([namedtuple("Row", "name age")("Ada", 1)], declared)) == [
        (1, "Ada")
    ]
    misspelt = pandas.DataFrame({"too": [1], "source": [2]})
    with pytest.raises(fixplan.DataError, match="no column `to`"):
        stored(misspelt, ".decl r(source: number, to: number)")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(1, 2), (3,)], "row 2 has a width of 1"),
        ([(1, 2**64)], "row 1, column 2, an integer"),
        ([(b"x",)], "type `bytes`"),
        (pyarrow.table({"tags": [[1]]}), "column `tags` has the type"),
        ([1, "x"], 'holds numbers, but row 2 has "x"'),
    ],
)
def test_what_does_not_fit_is_named(rows, words):
    with pytest.raises(fixplan.DataError, match=words):
        stored(rows)


@pytest.mark.parametrize("absent", ["pyarrow", "pyarrow pandas numpy polars"])
def test_no_library_is_required(absent):
    script = f"""
import sys
sys.modules.update(dict.fromkeys({absent.split()}))
import fixplan
db = fixplan.Database()
db.insert("r", [(1, "a")])
more = db.query('r(n, _), s = "b"')
db.insert("r", more if "pandas" in sys.modules else more.to_pandas())
print(list(db.query("r(n, s)")))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed == "[(1, 'a'), (1, 'b')]\n"
