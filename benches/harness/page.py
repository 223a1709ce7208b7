"""Writes a run's figures into docs/: the marked parts of the page, the chart, and the JSON."""

from . import chart, figures
from .figures import Result
from .machine import ROOT, require

PAGE = ROOT / "docs/performance.md"


def with_part(page: str, name: str, text: str) -> str:
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    require(opening in page and closing in page, f"{PAGE} lacks {opening} or {closing}")
    return f"{page.partition(opening)[0]}{opening}\n{text}\n{closing}{page.partition(closing)[2]}"


def publish(results: dict[str, Result], domains: int) -> None:
    all_figures = [figure for result in results.values() for figure in result.figures]
    dates = " and ".join(sorted({result.date for result in results.values()}))
    machines = "; ".join(sorted({result.machine for result in results.values()}))
    remarks = [f"- `{name}`: {result.remark}" for name, result in results.items() if result.remark]
    parts = [
        f"Measured on {dates} with {domains:,} domains. {machines}.",
        "![zoneherald against its peers](performance.svg)",
        figures.table(all_figures),
        "\n".join(remarks),
    ]
    for name, result in results.items():
        if result.report:
            verdict = "met its targets" if result.is_good else "MISSED a target"
            parts.append(f"### The `{name}` row, which {verdict}\n\n{result.report}")
    PAGE.write_text(with_part(PAGE.read_text(), "figures", "\n\n".join(parts)))
    PAGE.with_suffix(".svg").write_text(chart.draw(all_figures))
    figures.save(PAGE.with_suffix(".json"), results)
