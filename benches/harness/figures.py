"""A figure against its target, and the file that keeps a run's figures."""

import json
import operator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import median, quantiles
from typing import Literal

from .machine import require

FORMAT = 1
BOUNDS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


@dataclass(frozen=True)
class Figure:
    """With a peer, the target is for our figure divided by the peer's. Without, for ours itself."""

    work: str
    unit: str
    ours: float
    bound: Literal["at least", "at most", "under"]
    # Without one, the figure is only reported.
    target: float | None
    peer: str = ""
    theirs: float = 1
    # If the two took turns: the ratio in each round, and each one's microseconds of CPU per answer.
    rounds: list[float] = field(default_factory=list)
    our_cpu: float | None = None
    their_cpu: float | None = None

    @property
    def ratio(self) -> float:
        return median(self.rounds) if self.rounds else self.ours / self.theirs

    @property
    def is_met(self) -> bool:
        return self.target is None or bool(BOUNDS[self.bound](self.ratio, self.target))

    def amount(self, value: float) -> str:
        return f"{value:,.0f} {self.unit}" if value >= 100 else f"{value:.3g} {self.unit}"

    def cells(self) -> list[str]:
        def with_cpu(value: float, cpu: float | None) -> str:
            return self.amount(value) + ("" if cpu is None else f", {cpu:.1f} µs of CPU each")

        ratio = f"{self.ratio:.3g}"
        if self.rounds:
            low, _, high = quantiles(self.rounds, method="inclusive")
            ratio += f" ({low:.3g} to {high:.3g})"
        against = [f"{self.peer}: {with_cpu(self.theirs, self.their_cpu)}", ratio]
        verdict = ["none", ""]
        if self.target is not None:
            target = f"{self.target:g}" if self.peer else self.amount(self.target)
            verdict = [f"{self.bound} {target}", "met" if self.is_met else "MISSED"]
        ours = with_cpu(self.ours, self.our_cpu)
        return [self.work, ours, *(against if self.peer else ["", ""]), *verdict]


@dataclass
class Result:
    """Of one row."""

    figures: list[Figure] = field(default_factory=list)
    remark: str = ""
    # Costs that grow with the registry, for the sizing table: what, then the amount and its unit.
    costs: dict[str, tuple[float, str]] = field(default_factory=dict)
    # What a benchmark has to say beyond its figures, and whether it meets the targets in that.
    report: str = ""
    is_good: bool = True
    date: str = ""
    machine: str = ""

    @property
    def is_met(self) -> bool:
        return self.is_good and all(figure.is_met for figure in self.figures)


def table(figures: list[Figure]) -> str:
    head = (
        "| Work | zoneherald | Against | Ratio | Target | |\n| --- | --: | --- | --: | --- | --- |"
    )
    return "\n".join([head, *(f"| {' | '.join(figure.cells())} |" for figure in figures)])


def load(file: Path) -> dict[str, Result]:
    if not file.exists():
        return {}
    saved = json.loads(file.read_text())
    require(saved["format"] == FORMAT, f"{file} is of another format; remove it")
    return {
        name: Result(**row | {"figures": [Figure(**figure) for figure in row["figures"]]})
        for name, row in saved["rows"].items()
    }


def save(file: Path, results: dict[str, Result]) -> None:
    rows = {name: asdict(result) for name, result in results.items()}
    file.write_text(json.dumps({"format": FORMAT, "rows": rows}, indent=1) + "\n")
