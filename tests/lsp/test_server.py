import os
import re

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

PATHS = """\
.decl edge(from: symbol, to: symbol)
.input edge
.decl path(from: symbol, to: symbol)
.output path
path(x, y) :- edge(x, y).
path(x, z) :- /* 😀é */ edge(x, y), path(y, z).
"""
GRAPHS = """\
.type Node <: symbol
.comp Graph<T> {
  .decl edge(from: T, to: T)
  .decl reach(from: T, to: T) overridable
  reach(x, y) :- edge(x, y).
}
.comp Loops : Graph<Node> {
  .override reach
  reach(x, x) :- edge(from: x).
}
.comp Pair { .init left = Loops }
.comp Idle { .decl edge(n: number) edge(1). }
"""
MAIN = """\
#include "lib/graphs.dl"
.init roads = Graph<Node>
.init pair = Pair
.decl edge(n: Node)
.output edge
roads.edge("😀", "é"). roads.edge("é", "b").
edge(n) :- roads.reach("😀", n), pair.left.edge(n, _).
"""
PROJECT = {"main.dl": MAIN, "lib/graphs.dl": GRAPHS}
BIRDS = """\
% 😀
bird(tweety). bird(sam). bird(a, b). says("😀é", sam).
flies(X) :- bird(X), not says(_, X).
many :- #count { X : bird(X) } > 1.
#show bird/1. #show flies/1. #show many/0.
"""


def test_errors_follow_each_edit_and_go_on_after_a_half_typed_rule(editor):
    editor.start({"p.dl": PATHS})
    assert editor.diagnostics("p.dl") == []
    editor.edit("p.dl", PATHS + 'path(x, :- edge(\npath("😀é", y) :- edeg(y, _).\n')
    (broken, _), (unknown, advice) = editor.diagnostics("p.dl")
    assert (broken, unknown) == (":-", "edeg") and "did you mean `edge`?" in advice
    editor.edit("p.dl", PATHS + 'path("😀", x) :- edge(x, lonely).\r\n')
    assert [text for text, _ in editor.diagnostics("p.dl")] == ["lonely"]
    assert editor.published["p.dl"][-1].diagnostics[0].severity == 2


def test_an_included_file_is_checked_as_a_part_of_its_program(editor):
    editor.start({"lib/graphs.dl": GRAPHS, "main.dl": MAIN})
    assert all(
        "unknown" not in message for _, message in editor.diagnostics("lib/graphs.dl")
    )
    editor.edit("lib/graphs.dl", GRAPHS.replace(".init left", ".init right"))
    editor.diagnostics("lib/graphs.dl")
    assert [text for text, _ in editor.diagnostics("main.dl")] == ["pair.left.edge"]
    closed = types.TextDocumentIdentifier(editor.uri("lib/graphs.dl"))
    editor.client.text_document_did_close(types.DidCloseTextDocumentParams(closed))
    editor.until(lambda: not editor.published["main.dl"][-1].diagnostics)


def test_an_error_in_a_file_that_is_not_open_is_shown_there(editor):
    editor.start(
        {"p.dl": '#include "é.dl"\n', "é.dl": PATHS.replace("path(y, z)", "path(z)")}
    )
    assert [text for text, _ in editor.diagnostics("é.dl")] == ["path(z)"]


def test_programs_that_share_a_file_are_renamed_together(editor):
    user = '#include "lib.dl"\npath(x, x) :- edge(x, _).\n'
    editor.start({"a.dl": user, "lib.dl": PATHS, "b.dl": user, "c.dl": ""})
    editor.open("c.dl")
    editor.edit("c.dl", user)
    renamed = editor.renamed("a.dl", "|edge", "arc")
    assert renamed == {
        name: text.replace("edge", "arc") for name, text in editor.texts.items()
    }


def test_a_new_include_joins_two_open_files(editor):
    editor.start({"lib.dl": PATHS, "a.dl": ""})
    editor.open("a.dl")
    editor.edit("a.dl", '#include "lib.dl"\npath(x, x) :- edge(x, _).\n')
    assert editor.diagnostics("a.dl") == []
    editor.edit("lib.dl", PATHS.replace("edge", "arc"))
    editor.until(lambda: editor.published["a.dl"][-1].diagnostics)


def test_a_linked_program_includes_what_lies_beside_the_link(editor):
    (editor.folder / "far").mkdir()
    (editor.folder / "far/p.dl").touch()
    (editor.folder / "near").mkdir()
    (editor.folder / "near/p.dl").symlink_to("../far/p.dl")
    editor.start({"near/p.dl": '#include "lib.dl"\n', "near/lib.dl": PATHS})
    assert editor.diagnostics("near/p.dl") == []


def test_definitions_and_references_go_through_components(editor):
    editor.start(PROJECT)
    for marked, place in [
        ("roads.re|ach", ("lib/graphs.dl", 4)),
        ("pair.le|ft", ("lib/graphs.dl", 11)),
        ("pair.left.|edge", ("lib/graphs.dl", 3)),
        ("|edge(n) :-", ("main.dl", 4)),
        (":- ro|ads", ("main.dl", 2)),
        ("= Gr|aph", ("lib/graphs.dl", 2)),
        ("<No|de>", ("lib/graphs.dl", 1)),
    ]:
        assert editor.places(editor.ask("definition", "main.dl", marked)) == [place], (
            marked
        )
    uses = editor.ask(
        "references", "main.dl", "left.|edge", context=types.ReferenceContext(False)
    )
    assert editor.places(uses) == [
        *[("lib/graphs.dl", line) for line in (5, 9)],
        *[("main.dl", line) for line in (6, 6, 7)],
    ]


@pytest.mark.parametrize(
    ("file", "marked", "pattern"),
    [
        ("main.dl", "left.|edge", r"(?<=[ .])edge(?=\((from|x|\"|n, _))"),
        ("main.dl", "roads.|reach", "reach"),
        ("main.dl", "pair.|left", "left"),
        ("main.dl", "<|Node>", "Node"),
        ("main.dl", "= |Graph", "Graph"),
        ("main.dl", '"😀", |n)', r"(?<=[( ])n(?=[,)])"),
        ("lib/graphs.dl", "Graph<|T>", r"\bT\b"),
        ("lib/graphs.dl", "edge(|from: x", r"(?<=edge\()from"),
    ],
)
def test_renaming_changes_every_mention_and_no_namesake(editor, file, marked, pattern):
    editor.start(PROJECT)
    editor.open("lib/graphs.dl")
    expected = {name: re.sub(pattern, "fresh", text) for name, text in PROJECT.items()}
    assert PROJECT | editor.renamed(file, marked, "fresh") == expected


def test_renaming_reaches_macros_and_skipped_branches(editor):
    text = PATHS + "#define HOP(a, b) edge(a, b)\npath(y, x) :- HOP(x, y).\n"
    text += "#ifdef NEVER\n.output edge\npath(x, x) :- edge(x, _).\n#endif\n"
    editor.start({"p.dl": text})
    assert editor.renamed("p.dl", "é */ |edge", "arc") == {
        "p.dl": text.replace("edge", "arc")
    }


@pytest.mark.parametrize(
    ("more", "marked", "name", "words"),
    [
        ("", "é */ |edge", "path", "taken"),
        ("", "é */ |edge", "two words", "no name"),
        ("", "path(|y, z)", "x", "taken"),
        (".type T <: symbol", ".type |T", "float", "taken"),
        ("", "from: |symbol", "text", "built in"),
        ("path(x, y) :- edge(", "é */ |edge", "arc", "syntax"),
        (
            "#define E(a) ed ## a\npath(x, x) :- E(ge)(x, _).",
            "é */ |edge",
            "arc",
            "macro",
        ),
    ],
)
def test_a_renaming_that_would_change_the_meaning_is_refused(
    editor, more, marked, name, words
):
    editor.start({"p.dl": PATHS + more})
    with pytest.raises(JsonRpcException, match=words):
        editor.renamed("p.dl", marked, name)


@pytest.mark.parametrize(
    ("typed", "offered", "withheld"),
    [
        (
            'edge(node) :- node = "😀", ro',
            {"roads.reach", "edge", "node", "strlen"},
            {"Node", "n"},
        ),
        (
            'edge(n) :- n != "😀", pair.left.',
            {"pair.left.edge"},
            {"edge", "roads.edge"},
        ),
        (".decl fresh(n: ", {"Node", "number"}, {"edge"}),
        (".init more = ", {"Graph", "Loops"}, {"edge"}),
        (".out", {".output"}, {"edge"}),
    ],
)
def test_completion_in_a_half_typed_item(editor, typed, offered, withheld):
    editor.start(PROJECT | {"main.dl": MAIN + typed})
    items = editor.ask("completion", "main.dl", f"_).\n{typed}|")
    labels = {item.label for item in items}
    assert offered <= labels and not withheld & labels
    assert editor.text("main.dl", items[0].text_edit.range) == typed.split(" ")[-1]


def test_the_outline_nests_components(editor):
    editor.start({"g.dl": GRAPHS})
    symbols = editor.ask("documentSymbol", "g.dl")
    assert {it.name: [child.name for child in it.children] for it in symbols} == {
        "Node": [],
        "Graph": ["edge", "reach"],
        "Loops": [],
        "Pair": ["left"],
        "Idle": ["edge"],
    }
    assert symbols[1].children[0].detail == "edge(from: T, to: T)"


def colours(editor, name):
    data = editor.ask("semanticTokens/full", name).data
    kinds, found = editor.capabilities.semantic_tokens_provider.legend.token_types, []
    line = column = 0
    for down, right, length, kind, _ in zip(*[iter(data)] * 5, strict=True):
        line, column = line + down, right + (0 if down else column)
        span = types.Range(
            types.Position(line, column), types.Position(line, column + length)
        )
        found.append(f"{editor.text(name, span)}:{kinds[kind]}")
    return " ".join(found)


def test_colours_also_in_a_half_typed_rule(editor):
    editor.start(
        {"p.dl": '.decl r(a: symbol) /* 😀\né */ r("😀é"). r(x) :- r(y), x = cat(y, 1'}
    )
    assert colours(editor, "p.dl") == (
        ".decl:keyword r:function a:property symbol:type /* 😀:comment é */:comment r:function "
        '"😀é":string r:function x:variable r:function y:variable x:variable cat:method y:variable '
        "1:number"
    )


def test_each_rule_has_its_formula_and_its_plan(editor):
    unused = ".decl far(x: symbol, y: symbol)\nfar(x, y) :- edge(x, _), edge(y, _), cat(x, y) = cat(y, x).\n"
    editor.start({"p.dl": PATHS + unused})
    hints = editor.hints("p.dl")
    assert list(hints) == [5, 6, 8] and hints[5] == "O(#edge)"
    assert ["grows faster" in label for label in hints.values()] == [False, False, True]
    hover = editor.ask("hover", "p.dl", "é */ ed|ge").contents.value
    assert (
        "edge(from: symbol, to: symbol)" in hover
        and "strategy" in hover
        and "O(" in hover
    )
    assert (
        "No result needs" in editor.ask("hover", "p.dl", "far(x, y) |:-").contents.value
    )
    editor.edit("p.dl", "// moved\n" + PATHS)
    assert list(editor.hints("p.dl")) == [6, 7]


@pytest.mark.parametrize(
    ("body", "grows"),
    [
        ("n(x), n(y), x * y = 100", True),
        ("n(x), n(y), contains(to_string(x), to_string(y))", True),
        ("n(x), n(y), y = x + 1", False),
        ("n(x), n(y)", False),
        ("n(x), y = x, x > 3", False),
    ],
)
def test_the_mark_of_growth_with_no_facts(editor, body, grows):
    rules = ".decl n(x: number) .input n .decl o(x: number, y: number) .output o\n"
    editor.start({"p.dl": f"{rules}o(x, y) :- {body}."})
    assert ("grows faster" in editor.hints("p.dl")[2]) == grows


def test_a_rule_that_the_plan_replaces_has_its_formula_as_written(editor):
    editor.start({"p.dl": PATHS.replace(".output path", "") + '?- path("a", y).'})
    hints = editor.hints("p.dl")
    assert list(hints) == [5, 6, 7] and hints[6].endswith(") as written")


def test_facts_give_times(editor):
    editor.start({"p.dl": PATHS, "facts/edge.facts": "a\tb\nb\tc\n"}, "-F", "facts")
    hints = editor.hints("p.dl")
    assert len(hints) == 2 and all(
        re.match(r"(about|under) [\d.]+ m?s", it) for it in hints.values()
    )
    editor.edit("p.dl", PATHS.replace(".input edge", '.input edge(filename="gone")'))
    assert editor.hints("p.dl")[5] == "O(#edge)"
    assert len(editor.messages) == 1 and "gone" in editor.messages[0]


def test_a_program_cannot_read_the_protocol_as_its_facts(editor):
    editor.start(
        {"p.dl": PATHS.replace(".input edge", ".input edge(IO=stdin)")}, "-F", "."
    )
    assert list(editor.hints("p.dl")) == [5, 6]


def test_a_newer_edit_overtakes_older_work(editor):
    """The facts are a pipe, so the older work cannot end before the test lets it."""
    os.mkfifo(editor.folder / "edge.facts")
    editor.start({"p.dl": PATHS}, "-F", ".")
    older = editor.send("hover", "p.dl", "é */ |edge")
    with open(editor.folder / "edge.facts", "w"):
        editor.edit(
            "p.dl",
            PATHS.replace(".input edge", 'edge("a", "b"). path(x, x) :- nope(x).'),
        )
        assert [text for text, _ in editor.diagnostics("p.dl")] == ["nope"]
        assert older.exception(0).code == types.LSPErrorCodes.ContentModified
    assert editor.hints("p.dl") == {}


def test_the_textbook_dialect(editor):
    editor.start({"b.lp": BIRDS})
    assert editor.places(editor.ask("definition", "b.lp", "not |says")) == [("b.lp", 2)]
    renamed = re.sub(r"bird(?!\(a, b)", "fowl", BIRDS)
    assert editor.renamed("b.lp", ":- |bird", "fowl") == {"b.lp": renamed}
    assert editor.renamed("b.lp", 'é", |sam', "sue") == {
        "b.lp": BIRDS.replace("sam", "sue")
    }
    names = [it.name for it in editor.ask("documentSymbol", "b.lp")]
    assert names == ["bird", "bird", "says", "flies", "many"]
    assert colours(editor, "b.lp").startswith(
        "% 😀:comment bird:function tweety:enumMember"
    )
    assert list(editor.hints("b.lp")) == [3, 4]
    editor.edit("b.lp", BIRDS + 'walks("😀", Who) :- bird(Who), fl')
    assert len(editor.diagnostics("b.lp")) == 1
    editor.edit(
        "b.lp", BIRDS + "walks(X) :- bird(X,.\n#show swims/1. swims(Y) :- bird(_)."
    )
    assert [text for text, _ in editor.diagnostics("b.lp")] == [".", "Y"]
    editor.edit("b.lp", BIRDS + 'walks("😀", Who) :- bird(Who, , fl')
    labels = {item.label for item in editor.ask("completion", "b.lp", ", , fl|")}
    assert {"flies", "Who"} <= labels and "X" not in labels


@pytest.mark.parametrize(
    ("name", "text"),
    [("p.dl", "#define A 1\n" + GRAPHS + MAIN[24:] + PATHS), ("p.lp", BIRDS)],
)
def test_every_request_is_answered_while_a_program_is_typed(editor, name, text):
    editor.start({name: ""})
    for end in range(0, len(text), 3):
        editor.edit(name, text[:end])
        assert editor.ask("documentSymbol", name) is not None
        assert colours(editor, name) or not text[:end].strip()
        assert editor.ask("completion", name, text[:end] + "|") is not None
        editor.ask("hover", name, text[:end] + "|")
