"""The measurements made so far, on disk, so that a study resumes where it stopped.

The file is JSON lines: a header with the format, then one record for each measurement. A record has two
digests. `given` is of all that the measurement was given: parameters, libraries and a researcher's own
code. `stamp` is of that and our code. A record counts if this study would give it the same stamp, or if
only our code has changed and a repeat shows that the change did not matter.
"""

import fcntl
import hashlib
import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from common.errors import InputError
from coordinator.search import rules
from daa.documents import parse_json
from daa.study.measure import Values, measure, options
from daa.study.plan import DUAL, TIMED, Size, StudyPlan, Task

FORMAT = 1
_HEADER = json.dumps({"daa_study": FORMAT}).encode() + b"\n"
_MEASURING_CODE = (
    "common",
    "coordinator",
    "agents",
    "daa/results/result.py",
    "daa/scenario",
    "daa/service/cast.py",
    "daa/solver",
    "daa/study/measure.py",
    "daa/testbed",
)
_BY_HIGHS = ("exact", DUAL)
_ANY_CODE = "32cb834d0282c71806e073f543fb2f5a8b0fc6f19ba4cc77da02e00ede3c5865"
"""Stands for our code in `given`. It is the digest of the first release, whose stamps so serve as `given`."""
_QUESTION_TO_HIGHS = _ANY_CODE
"""Stands for our code in the records that HiGHS made, which are most of a study's time. They depend only
on the scenario and on the model that it is given. Replace this when either changes."""


class StudyJournal:
    def __init__(self, file: FileIO, plan: StudyPlan) -> None:
        self._file = file
        self._plan = plan
        self._code = _digest_of_sources(*(Path(__file__).parents[2] / part for part in _MEASURING_CODE))
        self._libraries = [version("numpy"), version("highspy")]
        self._own_code = {name: _digest_of_package(name) for name in plan.own}
        self.values: dict[Task, Values] = {}
        self.foreign = 0
        """How many records were made with other parameters or code."""
        self._read()

    def add(self, task: Task, values: Values) -> None:
        digests = {"stamp": self._stamp(task), "given": self._digest(task, _ANY_CODE)}
        self._append(json.dumps(digests | {"task": task, "values": values}).encode() + b"\n")
        self.values[task] = values

    def _stamp(self, task: Task) -> str:
        return self._digest(task, _QUESTION_TO_HIGHS if task.algorithm in _BY_HIGHS else self._code)

    def _digest(self, task: Task, ours: str) -> str:
        code = [ours, *self._libraries]
        made_by = (code, self._own_code.get(task.algorithm), self._plan.seed, options(self._plan, task))
        return hashlib.sha256(json.dumps(made_by).encode()).hexdigest()[:16]

    def _may_still_hold(self, task: Task, record: dict[str, Any]) -> bool:
        if task.algorithm in _BY_HIGHS or not _is_defined_elsewhere(self._plan, task):
            return False
        if record.get("given", record["stamp"]) == self._digest(task, _ANY_CODE):
            return True
        # The second release stored no `given`, and its stamp covers a build that is gone. A repeat shows
        # the parameters, but not that a researcher's own code is unchanged for every size.
        return "given" not in record and task.algorithm not in self._plan.own

    def _adopt(self, alike: dict[Task, Values]) -> None:
        """Records of one algorithm under one stamp differ only in size, so the smallest vouches for all."""
        missing = [task for task in alike if task not in self.values]
        if missing and _agree(alike[min(alike)], measure(self._plan, min(alike))):
            for task in missing:
                self.add(task, alike[task])

    def _append(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise InputError(f"cannot write {self._file.name}: {error.strerror}") from None

    def _read(self) -> None:
        self._file.seek(0)
        data = self._file.readall()
        if _HEADER.startswith(data):
            self._append(_HEADER[len(data) :])
            return
        if not data.startswith(_HEADER):
            raise InputError(
                f"{self._file.name} is not a study's progress in format {FORMAT}, which this release "
                "reads; choose another folder"
            )
        if not data.endswith(b"\n"):
            self._append(b"\n")
        planned, others = set(self._plan.tasks()), []
        doubtful: dict[tuple[str, str], dict[Task, Values]] = defaultdict(dict)
        for line in data.splitlines()[1:]:
            try:
                record = parse_json(line)
                task, values = Task(*record["task"]), dict(record["values"])
                if record["stamp"] == self._stamp(task):
                    self.values[task] = values
                    continue
                if task in planned and self._may_still_hold(task, record):
                    doubtful[record["stamp"], task.algorithm][task] = values
                others.append((task, values))
            except (ValueError, TypeError, KeyError):
                # Cut short by a crash or a full disk. It is measured again.
                continue
        for alike in doubtful.values():
            self._adopt(alike)
        self.foreign = sum(self.values.get(task) != values for task, values in others)


@contextmanager
def open_journal(path: Path, plan: StudyPlan) -> Iterator[StudyJournal]:
    """For this process alone."""
    try:
        file = FileIO(str(path), "a+")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another study is running in {path.parent}") from None
        yield StudyJournal(file, plan)


def _is_defined_elsewhere(plan: StudyPlan, task: Task) -> bool:
    """Whether the paper, the seed or a researcher's own code defines all that a figure takes from it.

    `balanced`, the agents' traffic and the time of a price round are ours to improve.
    """
    timed = task.algorithm in plan.distributed and Size(task.aps, task.clients) in (*TIMED, *plan.large)
    return not (task.algorithm == "balanced" or task.topology or timed)


def _agree(then: Values, now: Values) -> bool:
    try:
        return then.keys() == now.keys() and all(
            np.shape(then[field]) == np.shape(now[field]) and np.allclose(then[field], now[field], 1e-9, 0)
            for field in now.keys() - {"cpu_s"}
        )
    except (TypeError, ValueError):
        return False


def _digest_of_package(algorithm: str) -> str:
    """Of the whole package that a researcher's algorithm is in, because it may import its neighbours."""
    package = sys.modules[type(rules.load(algorithm)).__module__.partition(".")[0]]
    places = getattr(package, "__path__", None) or [getattr(package, "__file__", None)]
    return _digest_of_sources(*(Path(place) for place in places if place))


def _digest_of_sources(*places: Path) -> str:
    digest = hashlib.sha256()
    for place in places:
        for path in [place] if place.is_file() else sorted([*place.rglob("*.py"), *place.rglob("*.so")]):
            digest.update(path.read_bytes())
    return digest.hexdigest()
