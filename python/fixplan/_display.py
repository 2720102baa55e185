"""How results show in a terminal and in a notebook. All of a user's text is escaped."""

from html import escape

from fixplan._native import Answers, Changes

_SHOWN_ROWS: int = 20
# Notebooks would take the text between two dollar signs for mathematics.
_OPEN: str = '<div class="tex2jax_ignore mathjax_ignore">'


def _size(answers: Answers) -> str:
    size: str = "1 answer" if len(answers) == 1 else f"{len(answers):,} answers"
    return size + (
        f", the first {_SHOWN_ROWS} shown" if len(answers) > _SHOWN_ROWS else ""
    )


def answers_as_text(answers: Answers) -> str:
    if not answers.columns:
        return "true" if answers else "false"
    lines = [
        answers.columns,
        *([repr(it) for it in row] for row in answers[:_SHOWN_ROWS]),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    padded = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
    return "\n".join([*padded, f"({_size(answers)})"])


def answers_as_html(answers: Answers) -> str:
    if not answers.columns:
        return f"<b>{answers_as_text(answers)}</b>"
    head: str = "".join(f"<th>{escape(name)}</th>" for name in answers.columns)
    cells = (
        "".join(f"<td>{escape(str(it))}</td>" for it in row)
        for row in answers[:_SHOWN_ROWS]
    )
    body: str = "".join(f"<tr>{row}</tr>" for row in cells)
    table: str = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f"{_OPEN}{table}<p>{_size(answers)}</p></div>"


def changes_as_text(changes: Changes) -> str:
    added, removed = changes.added, changes.removed
    changed = [name for name in added if added[name] or removed[name]]
    return (
        "\n".join(f"{it}: +{len(added[it])} -{len(removed[it])}" for it in changed)
        or "no changes"
    )


def why_as_html(holds: bool, text: str) -> str:
    verdict: str = "It holds." if holds else "It does not hold."
    return f"{_OPEN}<b>{verdict}</b><pre>{escape(text)}</pre></div>"


def framed(page: str) -> str:
    """A whole page, whose style must not reach the notebook around it."""
    style: str = "width: 100%; height: 560px; border: 0; resize: vertical"
    return f'<div><iframe sandbox title="Plan" style="{style}" srcdoc="{escape(page)}"></iframe></div>'
