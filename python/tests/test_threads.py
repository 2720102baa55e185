import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import fixplan

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def endless(db):
    """Adds a relation `n` that has no end, and returns an event that it sets once it runs."""
    running = threading.Event()
    db.register("start", lambda n: running.set() or n, parameters=[int], returns=int)
    db.load("n(@start(x)) :- edge(x, _). n(x + 1) :- n(x).")
    return running


@pytest.mark.parametrize("asked", [lambda db: db, lambda db: db.snapshot()])
def test_ctrl_c_stops_a_goal_and_keeps_the_data(db, asked):
    running = endless(db)

    def press():
        running.wait()
        os.kill(os.getpid(), signal.SIGINT)

    # A job in the background starts with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press, daemon=True).start()
    state = asked(db)
    with pytest.raises(KeyboardInterrupt):
        state.query("n(x)")
    assert list(state.query("path(1, y)")) == [(2,), (3,)]


def test_other_threads_run_during_a_goal(db):
    running = endless(db)
    snapshot = db.snapshot()
    with ThreadPoolExecutor() as pool:
        goal = pool.submit(db.query, "n(x)")
        running.wait()
        answers = snapshot.query("path(x, y)")
        db.cancel()
    assert len(answers) == 3
    assert isinstance(goal.exception(), fixplan.CancelledError)


def test_threads_take_turns(db):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: db.insert("edge", [(n, n + 1)]), range(3, 100)))
    assert len(db.query("path(1, y)")) == 99


def test_a_function_cannot_wait_for_its_own_database(db):
    db.register(
        "again", lambda n: len(db.query("edge(x, y)")), parameters=[int], returns=int
    )
    with pytest.raises(fixplan.ProgramError, match="ask a snapshot"):
        db.query("edge(x, _), n = @again(x)")


def test_a_handler_cannot_wait_for_the_call_that_it_interrupts(db):
    running = endless(db)
    signal.signal(signal.SIGUSR1, lambda *_: db.schema())
    threading.Thread(
        target=lambda: running.wait() and os.kill(os.getpid(), signal.SIGUSR1),
        daemon=True,
    ).start()
    with pytest.raises(RuntimeError, match="interrupted"):
        db.query("n(x)")


def in_a_fork(work):
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()

    def report():
        try:
            results.put(work())
        except RuntimeError as error:
            results.put(str(error))

    child = context.Process(target=report, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0
    return results.get()


def test_a_forked_worker_goes_on_with_the_database(db):
    db.register("twice", lambda n: 2 * n, parameters=[int], returns=int)
    assert len(db.query("path(x, y)")) == 3

    def work():
        db.insert("edge", [(3, 4)])
        return db.query("path(1, y), z = @twice(y)")

    assert in_a_fork(work) == [(2, 4), (3, 6), (4, 8)]
    assert len(db.query("path(1, y)")) == 2


def test_a_database_that_was_at_work_in_a_fork_is_refused(db):
    running = endless(db)
    with ThreadPoolExecutor() as pool:
        pool.submit(db.query, "n(x)")
        running.wait()
        try:
            assert "fork between calls" in in_a_fork(
                lambda: len(db.query("edge(x, y)"))
            )
        finally:
            db.cancel()
