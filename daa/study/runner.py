"""A whole study: the measurements that are still missing, then the files of the report."""

import json
import sys
from collections.abc import Callable, Mapping
from contextlib import closing
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from common.errors import InputError
from daa.files import check_writable, write_atomically
from daa.results.report.pages import fill
from daa.scenario.model import Scenario
from daa.study import tables
from daa.study.claims import above_optimum, claims
from daa.study.figures import NAMES, Figure, figures
from daa.study.journal import open_journal
from daa.study.measure import Values, measure
from daa.study.plan import DUAL, HEADLINE, PAPER_SIZES, StudyPlan, Task
from daa.study.samples import Samples
from daa.workers import Workers

Progress = Callable[[str, int, int | None], None]


def run_study(plan: StudyPlan, folder: Path, jobs: int, command: str, progress: Progress) -> dict[str, Any]:
    """Returns the headline figures. `command` is quoted in the report as the way to repeat it."""
    for module in ("highspy", "matplotlib"):
        if find_spec(module) is None:
            raise InputError(f"the study needs {module}: pip install 'daa-mmwave[study]'")
    tasks = plan.tasks()
    try:
        for part in ("figures", "data"):
            (folder / part).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    check_writable(folder / "report.html")

    with (
        open_journal(folder / "progress.jsonl", plan) as journal,
        closing(Workers(jobs, "the same command resumes the study")) as workers,
    ):
        missing = [task for task in tasks if task not in journal.values]
        kept = len(tasks) - len(missing)
        if kept:
            print(f"daa: resuming with {kept:,} of {len(tasks):,} measurements", file=sys.stderr)
        if journal.foreign and missing:
            print(
                f"daa: not using {journal.foreign:,} measurements made with other parameters or code; "
                "they stay in progress.jsonl",
                file=sys.stderr,
            )
        for done, (task, values) in enumerate(workers.each(partial(measure, plan), missing), kept + 1):
            journal.add(task, values)
            progress(f"{done:,} of {len(tasks):,} measurements", done, len(tasks))
        return _write(plan, journal.values, folder, command, workers, progress)


def _draw(plan: StudyPlan, figure: Figure) -> tuple[str, bytes]:
    # Only once the measuring is over, and only in the workers, because it is slow to import.
    from daa.study.drawing import draw

    return draw(plan.own, figure)


def _write(
    plan: StudyPlan,
    values: Mapping[Task, Values],
    folder: Path,
    command: str,
    workers: Workers,
    progress: Progress,
) -> dict[str, Any]:
    samples = Samples(plan, values)
    shown, judged = figures(samples), claims(samples)
    drawings = {}
    for figure, (svg, pdf) in workers.each(partial(_draw, plan), shown):
        drawings[figure.name] = svg
        write_atomically(folder / "figures" / f"{figure.name}.svg", svg)
        write_atomically(folder / "figures" / f"{figure.name}.pdf", pdf)
        write_atomically(folder / "data" / f"{figure.name}.csv", tables.figure_csv(figure))
        progress("figures", len(drawings), len(shown))

    gain = (
        f" ({plan.headline_slots:,} for the gain at {HEADLINE})" if plan.headline_slots != plan.slots else ""
    )
    unproved = sum(map(samples.unproved, PAPER_SIZES))
    sample = (
        f"{plan.slots:,} slots at each size{gain}. Sizes are APs × clients, and brackets hold 95% "
        f"confidence intervals. The exact solver left {unproved:,} of {plan.slots * len(PAPER_SIZES):,} "
        f"slots unproved at its limit of {plan.exact_time_limit_s:g} s."
    )
    summary = tables.headlines(samples, judged)
    page = fill(
        "study/report.html",
        plan=plan,
        samples=samples,
        claims=judged,
        figures=shown,
        drawings=drawings,
        command=command,
        sample=sample,
        scenario=Scenario(),
        sizes=PAPER_SIZES,
        dual=DUAL,
        names=NAMES,
        highs_version=version("highspy"),
        above_optimum=above_optimum,
    )
    for name, content in {
        "data/slots.csv": tables.slots_csv(plan.tasks(), values),
        "data/claims.csv": tables.claims_csv(judged),
        "claims.md": tables.claims_markdown(judged, f"From `{command}`: {sample}"),
        "summary.json": json.dumps(summary, indent=2) + "\n",
        "report.html": page,
    }.items():
        write_atomically(folder / name, content)
    return summary
