"""Turns samples into tables and a plot."""

import math
import statistics
from dataclasses import dataclass
from html import escape

from benchmarks.agents import Samples
from benchmarks.targets import TARGETS, Target
from hack.generate import ROOT, fill
from hack.reference import table

Results = dict[str, Samples]

_PAGE, _PLOT = ROOT / "docs/performance.md", ROOT / "docs/images/performance.svg"


@dataclass(frozen=True)
class Row:
    target: Target
    ours: float
    baseline: float | None

    @property
    def figure(self) -> float:
        if self.baseline is None or self.target.rule == "under":
            return self.ours
        if self.target.rule == "more":
            return self.ours - self.baseline
        return (
            self.baseline / self.ours if self.target.rule == "faster" else self.ours / self.baseline
        )

    @property
    def verdict(self) -> tuple[str, str]:
        """The target in words, and whether it is met."""
        limit, rule = self.target.limit, self.target.rule
        if limit is None:
            return "", ""
        met = self.figure >= limit if rule in ("faster", "share") else self.figure <= limit
        bound = "at least " if rule == "share" else ""
        return bound + self.words(limit), "met" if met else "**missed**"

    def words(self, number: float) -> str:
        shown = _show(number, self.target.unit)
        forms = {
            "times": f"{number:.3g}x",
            "share": f"{number:.3g}x",
            "faster": f"{number:.3g}x faster",
            "more": f"{shown} more",
        }
        return forms.get(self.target.rule, shown)


def series_table(samples: Samples) -> str:
    rows = (
        [name, str(len(s)), *(f"{_reduce(s, k):.4g}" for k in ("median", "p95", "p99"))]
        for name, s in samples.items()
    )
    return table(["series", "samples", "median", "p95", "p99"], rows)


def targets_table(results: Results) -> str:
    def cell(series: str | None, value: float | None, target: Target) -> str:
        if series is None or value is None:
            return ""
        samples = _series(results, series)
        tail = target.statistic == "median" and target.unit == "s" and len(samples) >= 10
        return _show(value, target.unit) + (
            f" ({_show(_reduce(samples, 'p99'), 's')})" if tail else ""
        )

    rows = (
        [
            row.target.what,
            cell(row.target.ours, row.ours, row.target),
            (row.target.baseline or "").partition("/")[2],
            cell(row.target.baseline, row.baseline, row.target),
            row.words(row.figure) if row.target.rule != "under" else "",
            *row.verdict,
        ]
        for row in _rows(results)
    )
    return table(["what", "median (p99)", "baseline", "median (p99)", "result", "target", ""], rows)


def publish(results: Results) -> None:
    _PAGE.write_text(fill(_PAGE.read_text(), {"figures": targets_table(results)}))
    _PLOT.write_text(
        _plot(
            [
                r
                for r in _rows(results)
                if r.baseline and r.target.unit == "s" and r.target.rule != "under"
            ]
        )
    )


def _rows(results: Results) -> list[Row]:
    rows = []
    for target in TARGETS:
        ours, baseline = (_series(results, name) for name in (target.ours, target.baseline))
        if ours and (baseline or not target.baseline):
            theirs = _reduce(baseline, target.statistic) if baseline else None
            rows.append(Row(target, _reduce(ours, target.statistic), theirs))
    return rows


def _series(results: Results, name: str | None) -> list[float]:
    benchmark, _, series = (name or "").partition("/")
    return results.get(benchmark, {}).get(series, [])


def _reduce(samples: list[float], statistic: str) -> float:
    if statistic in ("p95", "p99"):
        return sorted(samples)[math.ceil(len(samples) * int(statistic[1:]) / 100) - 1]
    return sum(samples) if statistic == "sum" else statistics.median(samples)


def _show(number: float, unit: str) -> str:
    if unit == "s" and abs(number) < 1:
        return f"{number * 1000:.3g} ms"
    return f"{number:.3g} {unit}".strip()


def _plot(rows: list[Row]) -> str:
    """A pair of bars for each row, on a logarithmic axis from 0.1 ms."""

    def width(seconds: float) -> float:
        return math.log10(seconds * 10_000) * 80

    height = 44 * len(rows) + 40
    shapes = [f'<rect x="-30" width="990" height="{height}" fill="#fff"/>']
    for seconds in (0.001, 0.01, 0.1, 1, 10):
        x = 290 + width(seconds)
        shapes.append(f'<path d="M{x:.0f} 10V{height - 25}" stroke="#e3e6ea"/>')
        shapes.append(
            f'<text x="{x:.0f}" y="{height - 10}" text-anchor="middle">{_show(seconds, "s")}</text>'
        )
    for place, row in enumerate(rows):
        y, what = 14 + 44 * place, row.target.what.replace("`", "")
        shapes.append(f'<text x="280" y="{y + 20}" text-anchor="end">{escape(what)}</text>')
        baseline = (row.target.baseline or "").partition("/")[2]
        bars = ((row.ours, "#2563eb", "agentsig"), (row.baseline or 0, "#a8b0ba", baseline))
        for top, (seconds, colour, name) in zip((y, y + 17), bars, strict=True):
            label = escape(f"{_show(seconds, 's')}, {name}")
            size = f'width="{width(seconds):.0f}" height="15"'
            shapes.append(f'<rect x="290" y="{top}" {size} fill="{colour}"/>')
            shapes.append(f'<text x="{296 + width(seconds):.0f}" y="{top + 12}">{label}</text>')
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-30 0 990 {height}">'
    return "\n".join([head, "<style>text {font: 12px sans-serif}</style>", *shapes, "</svg>\n"])
