import doctest
import pickle
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fixplan

ROOT = Path(__file__).parents[2]


def test_answers_are_a_sorted_sequence_of_tuples(db):
    answers = db.query("path(x, y)")
    assert (answers.columns, len(answers)) == (["x", "y"], 3)
    assert list(answers) == [(1, 2), (1, 3), (2, 3)] == answers[:]
    assert (answers[-1], answers[::-2]) == ((2, 3), [(2, 3), (1, 2)])
    with pytest.raises(IndexError):
        answers[-4]
    assert db.query("path(1, 3)") and not db.query("path(3, 1)")


@pytest.mark.parametrize(
    "name", [lambda n: n - 150, lambda n: f"é{n}", lambda n: n / -4 - 1]
)
def test_a_closure_equals_a_naive_one(name):
    rng = random.Random(1)
    edges = {(name(rng.randrange(200)), name(rng.randrange(200))) for _ in range(450)}
    after = {x: [z for y, z in edges if y == x] for edge in edges for x in edge}
    paths, size = set(edges), 0
    while size != len(paths):
        size = len(paths)
        paths |= {(x, z) for x, y in paths for z in after[y]}
    db = fixplan.Database()
    db.load("path(x, y) :- edge(x, y). path(x, z) :- path(x, y), edge(y, z).")
    db.insert("edge", edges)
    assert len(paths) > 1 << 14
    assert list(db.query("path(x, y)")) == sorted(paths)


def test_arguments_are_values_and_never_text_of_the_goal(db):
    trick = '"), secret(x'
    db.insert("likes", [(trick, 1), ("ann", 2)])
    assert list(db.query("likes(goal, n)", goal=trick)) == [(1,)]
    between = db.prepare("path(x, y), path(y, z)", "x", "z")
    assert list(between.query(1, 3)) == list(between.query(z=3, x=1)) == [(2,)]
    for wrong in (lambda: between.query(1), lambda: between.query(1, x=1)):
        with pytest.raises(TypeError, match=r"takes \(x, z\)"):
            wrong()


def test_a_snapshot_keeps_its_state(db):
    before = db.snapshot()
    reach = before.prepare("path(x, y)", "x")
    db.remove("edge", [(2, 3)])
    assert list(reach.query(before, 1)) == [(2,), (3,)]
    assert list(before.query("path(x, y)", x=1)) == [(2,), (3,)]
    assert list(reach.query(db.snapshot(), x=1)) == [(2,)]
    assert before.why("path(1, 3)") and not db.why("path(1, 3)")


def test_a_batch_gives_its_changes(db):
    changes = db.update(
        fixplan.Batch().remove("edge", [(1, 2)]).insert("edge", [(3, 4)])
    )
    assert list(changes.added["path"]) == [(2, 4), (3, 4)]
    assert list(changes.removed["path"]) == [(1, 2), (1, 3)]
    assert repr(changes) == "edge: +1 -1\npath: +2 -2"
    assert not db.update(fixplan.Batch()).added["path"]
    with pytest.raises(fixplan.DataError):
        db.update(fixplan.Batch().insert("edge", [(7, 8)]).insert("edge", [("a", 8)]))
    assert not db.query("edge(7, y)")


def test_rules_are_replaced_saved_and_opened(db, tmp_path):
    db.set_rules("far", "far(y) :- path(1, y).")
    db.set_rules("far", "far(y) :- path(1, y), !edge(1, y).")
    db.save(tmp_path / "db")
    again = fixplan.Database.open(tmp_path / "db")
    assert list(again.query("far(y)")) == [(3,)]
    assert again.schema()["far"] == fixplan.Relation(
        {"column_1": "number"}, False, False, True
    )
    again.remove_rules("far")
    assert "far" not in again.schema()


def test_records_are_tuples_and_branches(db):
    db.load(
        ".type L = [h: number, t: L] .type S = No {} | So {s: symbol} .decl r(l: L, s: S)"
    )
    rows = [
        (None, fixplan.Branch("No")),
        ((1, (2, None)), fixplan.Branch("So", ("a",))),
    ]
    db.insert("r", rows)
    assert list(db.query("r(l, s)")) == rows
    assert list(db.query("r([_, [n, nil]], $So(s))")) == [(2, "a")]
    endless = []
    endless.append(endless)
    with pytest.raises(fixplan.DataError, match="nested more than"):
        db.insert("r", [(endless, None)])


def test_rules_call_functions(db):
    def label(n: int) -> str | None:
        return None if n == 1 else "★" * n

    db.register("label", label)
    db.register("half", lambda n: n // 2, parameters=[int], returns=float)
    assert list(db.query("edge(x, _), s = @label(x), h = @half(x)")) == [(2, "★★", 1.0)]
    with pytest.raises(TypeError, match="annotate"):
        db.register("bare", lambda n: n)


@pytest.mark.parametrize(
    ("function", "words", "cause"),
    [
        (
            lambda n: 1 // (n - 2),
            r"`@f\(2\)` raised ZeroDivisionError",
            ZeroDivisionError,
        ),
        (lambda n: "two", "should return numbers", type(None)),
    ],
)
def test_a_function_that_fails_fails_the_goal(db, function, words, cause):
    db.register("f", function, parameters=[int], returns=int)
    with pytest.raises(fixplan.ProgramError, match=words) as raised:
        db.query("edge(x, _), y = @f(x)")
    assert type(raised.value.__cause__) is cause
    assert len(db.query("path(x, y)")) == 3


def test_an_error_has_its_source_line_and_survives_pickling(db):
    with pytest.raises(fixplan.ProgramError) as raised:
        db.load('ok("é").\nbad("é", y) :- ok(_).')
    error = pickle.loads(pickle.dumps(raised.value))
    assert 'bad("é", y) :- ok(_).' in str(error)
    assert (error.diagnostics[0].line, error.diagnostics[0].column) == (2, 10)


def test_each_kind_of_failure_has_its_class(db, tmp_path):
    with pytest.raises(fixplan.FileError, match="absent"):
        fixplan.Database.open(tmp_path / "absent")
    db.load("n(0). n(x + 1) :- n(x).")
    with pytest.raises(fixplan.LimitError):
        db.snapshot().with_timeout(0.05).query("n(x)")
    with pytest.raises(TypeError, match="no option `thread`"):
        fixplan.Database(thread=1)
    with pytest.warns(fixplan.FixplanWarning, match="edge"):
        db.insert("edges", [(1, 2)])


def test_a_file_runs(tmp_path):
    (tmp_path / "edge.facts").write_text("1\t2\n2\t3\n")
    program = tmp_path / "p.dl"
    program.write_text(
        ".decl edge, hop(a: number, b: number) .input edge .output hop\n"
        "hop(x, z) :- edge(x, y), edge(y, z)."
    )
    results = fixplan.run(program, facts=tmp_path)
    assert (list(results), list(results["hop"])) == (["hop"], [(1, 3)])
    assert not (tmp_path / "hop.csv").exists()
    fixplan.run(program, facts=tmp_path, output=tmp_path)
    assert (tmp_path / "hop.csv").read_text() == "1\t3\n"
    asked = fixplan.run(program, facts=tmp_path, goal="edge(2, y)")
    assert list(asked["edge(2, y)"]) == [(3,)]


def test_the_examples_of_the_manual_run():
    page = (ROOT / "docs/python.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(blocks) > 3
    subprocess.run([sys.executable, "-W", "error", "-c", "\n".join(blocks)], check=True)
    assert doctest.testmod(fixplan) == (0, 4)
