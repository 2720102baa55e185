from html.parser import HTMLParser
from pathlib import Path

import nbclient
import nbformat

TRAP = "</td></pre></iframe><script>alert('&amp;')</script>"


class Page(HTMLParser):
    """The tags and the text of some HTML, with those of the pages in its frames."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if inner := dict(attrs).get("srcdoc"):
            framed = Page(inner)
            self.tags |= framed.tags
            self.text += framed.text

    def handle_data(self, data):
        self.text += data


def test_the_text_of_users_stays_text(db):
    db.insert("word", [TRAP])
    db.load(f'trap(w) :- word(w), w != "{TRAP}!".')
    for call, tag in (db.explain, "svg"), (db.query, "td"), (db.why, "pre"):
        page = Page(call("trap(w)")._repr_html_())
        assert tag in page.tags and "script" not in page.tags
        assert TRAP in page.text


def test_many_answers_show_their_first_rows(db):
    answers = db.query("x = range(0, 5000)")
    assert answers._repr_html_().count("<td>") == 20
    assert repr(answers).endswith("19\n(5,000 answers, the first 20 shown)")


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[1] / "tour.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [
        it.get("data", {}) for cell in notebook.cells for it in cell.get("outputs", [])
    ]
    pages = [Page(it["text/html"]) for it in outputs if "text/html" in it]
    assert {"table", "pre", "iframe"} <= set().union(*(page.tags for page in pages))
    assert any('needs("shop", "zlib")' in page.text for page in pages)
