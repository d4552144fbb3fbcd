"""The study's numbers as CSV, Markdown and JSON."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from daa.study.claims import above_optimum
from daa.study.estimates import Estimate
from daa.study.figures import Figure, label
from daa.study.measure import Values
from daa.study.plan import HEADLINE, PAPER_SIZES, Task
from daa.study.samples import Samples
from daa.study.verdicts import Claim

FORMAT = 1
_ESTIMATE = ("mean", "ci95_low", "ci95_high", "slots")
_MEASURED = (
    *("value", "bound", "proved", "jain", "rounds", "cpu_s"),
    *("theorem_bound", "unserved", "virtual_s", "messages", "bytes"),
)


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def figure_csv(figure: Figure) -> str:
    rows = (
        (panel.title, panel.y_label, label(series), panel.x_label, x, *y)
        for panel in figure.panels
        for series in panel.series
        for x, y in zip(series.x, series.y, strict=True)
    )
    return _csv(("panel", "quantity", "series", "x_name", "x", *_ESTIMATE), rows)


def slots_csv(tasks: Iterable[Task], values: Mapping[Task, Values]) -> str:
    rows = (
        (*task._replace(slot=task.slot + 1), *(values[task].get(field) for field in _MEASURED))
        for task in sorted(tasks)
    )
    return _csv((*Task._fields, *_MEASURED), rows)


def claims_csv(claims: Iterable[Claim]) -> str:
    rows = (
        (claim.name, claim.verdict, where.replace("×", "x"), *estimate)
        for claim in claims
        for where, estimate in claim.measurements.items()
    )
    return _csv(("claim", "verdict", "case", *_ESTIMATE), rows)


def claims_markdown(claims: Iterable[Claim], provenance: str) -> str:
    rows = (
        f"| {claim.statement} | {claim.test} | {'; '.join(claim.measured)} | **{claim.verdict}** |\n"
        for claim in claims
    )
    return f"{provenance}\n\n| Claim | Test | Measured | Verdict |\n|---|---|---|---|\n{''.join(rows)}"


def headlines(samples: Samples, claims: Iterable[Claim]) -> dict[str, Any]:
    """The figures at 5 APs and 100 clients, and the verdicts."""
    plan = samples.plan
    summary: dict[str, Any] = {
        "format": FORMAT,
        "seed": plan.seed,
        "slots": plan.slots,
        "gain_slots": plan.headline_slots,
    }
    figures: dict[str, Estimate] = {
        "gain_over_rssi": samples.gain(HEADLINE),
        "gain_over_random": samples.gain(HEADLINE, over="random"),
        "balanced_gain_over_rssi": samples.gain(HEADLINE, "balanced"),
        "paper_above_optimum": above_optimum(samples, HEADLINE, samples.get(HEADLINE, "paper")),
        "balanced_above_optimum": above_optimum(samples, HEADLINE, samples.get(HEADLINE, "balanced")),
    }
    for name, estimate in figures.items():
        summary[name] = estimate.value
        summary[f"{name}_ci95"] = [
            end if math.isfinite(end) else None for end in (estimate.low, estimate.high)
        ]
    return summary | {
        "mean_load": {
            name: float(samples.first(plan.headline_slots).get(HEADLINE, name).mean())
            for name in ("rssi", "paper")
        },
        "own_gain_over_rssi": {name: samples.gain(HEADLINE, name).value for name in plan.own},
        "unproved_slots": sum(map(samples.unproved, PAPER_SIZES)),
        "claims": {claim.name: claim.verdict for claim in claims},
    }
