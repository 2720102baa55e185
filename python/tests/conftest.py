import pytest

import fixplan

PATHS = "path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z)."


@pytest.fixture
def db():
    """Paths over the edges from 1 to 2 and from 2 to 3."""
    db = fixplan.Database()
    db.load(PATHS)
    db.insert("edge", [(1, 2), (2, 3)])
    return db
