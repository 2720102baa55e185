#!/usr/bin/env python3
"""Draws docs/performance.svg from the first table of docs/performance.md."""

import math
import re
from pathlib import Path

DOCS: Path = Path(__file__).parent.parent / "docs"
LEFT: int = 150
DECADE: int = 150
LINE: int = 20
TOP: int = 46


def place(ratio: float) -> float:
    return LEFT + DECADE * math.log10(ratio)


def main() -> None:
    row: str = r"^\| `([\w-]+)` \|(?:[^|]*\|){4} ([\d,.]+) \| ([\d,.]+) \|$"
    found: list[tuple[str, str, str]] = re.findall(row, (DOCS / "performance.md").read_text(), re.M)
    found.sort(key=lambda cells: -float(cells[1].replace(",", "")))
    bottom: int = TOP + LINE * len(found)
    parts: list[str] = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 {bottom + 28}" role="img"'
        ' font-family="sans-serif" font-size="12" fill="#1f2328">',
        "<title>How many times faster than Ascent fixplan runs each workload</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="{LEFT}" y="24" font-size="14">Times faster than Ascent, on a logarithmic scale.'
        " A tick marks each target.</text>",
    ]
    for power in range(4):
        x: float = place(10**power)
        parts.append(f'<path d="M{x:.0f} {TOP - 6}V{bottom}" stroke="#d0d7de"/>')
        parts.append(f'<text x="{x:.0f}" y="{bottom + 16}" text-anchor="middle">{10**power:,}×</text>')
    for number, (name, *figures) in enumerate(found):
        y: int = TOP + LINE * number
        end, target = (place(float(figure.replace(",", ""))) for figure in figures)
        parts += [
            f'<text x="{LEFT - 8}" y="{y + 11}" text-anchor="end">{name}</text>',
            f'<rect x="{LEFT}" y="{y}" width="{end - LEFT:.0f}" height="14" fill="#6ea8e5"/>',
            f'<path d="M{target:.0f} {y - 2}v18" stroke="#1f2328" stroke-width="2"/>',
            f'<text x="{max(end, target) + 6:.0f}" y="{y + 11}">{figures[0]}×</text>',
        ]
    (DOCS / "performance.svg").write_text("\n".join([*parts, "</svg>\n"]))


if __name__ == "__main__":
    main()
