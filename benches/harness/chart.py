"""The chart: a pair of bars for each figure that has a peer, and a mark at the target."""

from html import escape

from .figures import Figure

WIDTH, LEFT, BARS, PITCH, TOP = 980, 400, 300, 46, 44
STYLE = """
text { font: 13px sans-serif; fill: #1c2430 }
.paper { fill: #fff } .quiet { fill: #5a6573 } .target { stroke: #1c2430; stroke-width: 2 }
.met { fill: #1f6fb2 } .missed { fill: #c8551b } .peer { fill: #b4bcc6 }
"""


def pair(figure: Figure, top: int) -> str:
    goal = (figure.target or 0) * figure.theirs
    scale = BARS / max(figure.ours, figure.theirs, goal)
    verdict = "met" if figure.is_met else "missed"
    better = "more" if figure.bound == "at least" else "less"
    remark = f"target {verdict}" if goal else "no target"

    def bar(value: float, y: int, style: str, label: str, reach: float) -> str:
        return (
            f'<rect class="{style}" x="{LEFT}" y="{y}" width="{value * scale:.1f}" height="15"/>'
            f'<text x="{LEFT + reach * scale + 8:.1f}" y="{y + 12}">'
            f"{escape(label)} {figure.amount(value)}</text>"
        )

    return "\n".join(
        [
            f'<text x="16" y="{top + 12}">{escape(figure.work)}</text>',
            f'<text class="quiet" x="16" y="{top + 29}">{better} is better; {remark}</text>',
            bar(figure.ours, top, verdict, "zoneherald:", max(figure.ours, goal)),
            bar(figure.theirs, top + 17, "peer", f"{figure.peer}:", figure.theirs),
            f'<path class="target" d="M{LEFT + goal * scale:.1f} {top - 3}v19"/>' if goal else "",
        ]
    )


def draw(figures: list[Figure]) -> str:
    compared = [figure for figure in figures if figure.peer]
    height = TOP + PITCH * len(compared)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" role="img">',
            f"<title>zoneherald against its peers</title><style>{STYLE}</style>",
            f'<rect class="paper" width="{WIDTH}" height="{height}"/>',
            '<text class="quiet" x="16" y="24">Each pair has its own scale. The mark is the target.</text>',
            *(pair(figure, TOP + PITCH * place) for place, figure in enumerate(compared)),
            "</svg>\n",
        ]
    )
