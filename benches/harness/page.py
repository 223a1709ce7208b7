"""Writes a run's figures into docs/: the marked parts of the page, the chart, and the JSON."""

from collections import defaultdict
from itertools import groupby

from . import chart, figures
from .figures import Result
from .machine import ROOT, require

PAGE = ROOT / "docs/reference/performance.md"
HEADING = "These figures were measured with {:,} domains."


def with_part(page: str, name: str, text: str) -> str:
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    require(opening in page and closing in page, f"{PAGE} lacks {opening} or {closing}")
    return f"{page.partition(opening)[0]}{opening}\n{text}\n{closing}{page.partition(closing)[2]}"


def sizing(results: dict[str, Result], domains: int) -> str:
    def amount(value: float, unit: str) -> str:
        if unit == "MB" and value >= 1000:
            value, unit = value / 1000, "GB"
        elif unit == "s" and value >= 120:
            value, unit = value / 60, "min"
        return f"{float(f'{value:.2g}'):g} {unit}"

    lines = [
        f"| Names | {domains:,}, measured | 17 million | 160 million |",
        "| --- | --: | --: | --: |",
    ]
    for result in results.values():
        for what, (value, unit) in result.costs.items():
            cells = [amount(value * size / domains, unit) for size in [domains, 17e6, 160e6]]
            lines.append(f"| {what} | {' | '.join(cells)} |")
    return "\n".join(lines)


def blocks(report: str) -> str:
    """A report's tables as tables, and its other lines as they were printed."""
    runs = groupby(filter(None, report.splitlines()), key=lambda line: line.startswith("|"))
    texts = [(is_table, "\n".join(lines)) for is_table, lines in runs]
    return "\n\n".join(text if is_table else f"```text\n{text}\n```" for is_table, text in texts)


def origins(results: dict[str, Result]) -> str:
    """When and on what the rows were measured."""
    rows = defaultdict(list)
    for name, result in results.items():
        rows[result.date, result.machine].append(f"`{name}`")
    return "\n".join(
        f"- On {date}, {', '.join(names)}: {machine}." for (date, machine), names in rows.items()
    )


def published(domains: int) -> dict[str, Result]:
    """The page's figures, if they are for as many domains."""
    is_same_size = HEADING.format(domains) in PAGE.read_text()
    return figures.load(PAGE.with_suffix(".json")) if is_same_size else {}


def publish(results: dict[str, Result], domains: int) -> None:
    all_figures = [figure for result in results.values() for figure in result.figures]
    remarks = [f"| `{name}` | {result.remark} |" for name, result in results.items() if result.remark]
    parts = [
        HEADING.format(domains),
        origins(results),
        "![zoneherald against its peers](performance.svg)",
        figures.table(all_figures),
        "\n".join(["| Benchmark | Also measured |", "| --- | --- |", *remarks]),
    ]
    page = with_part(PAGE.read_text(), "figures", "\n\n".join(parts))
    # A benchmark that prints its own report has a part of the page under its name.
    for name, result in results.items():
        if result.report:
            verdict = "Every target is met." if result.is_good else "A target is missed."
            page = with_part(page, name, f"{blocks(result.report)}\n\n{verdict}")
    PAGE.write_text(with_part(page, "sizing", sizing(results, domains)))
    PAGE.with_suffix(".svg").write_text(chart.draw(all_figures))
    figures.save(PAGE.with_suffix(".json"), results)
