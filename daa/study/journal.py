"""The measurements made so far, on disk, so that a study resumes where it stopped.

The file is JSON lines: a header with the format, then one record for each measurement. A record
carries a stamp, the digest of the code and the parameters that made it, and counts only in a study
that would give it the same stamp. Records of release 1.0.0 count too, where this code would repeat them.
"""

import fcntl
import hashlib
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from io import FileIO
from pathlib import Path

from common.errors import InputError
from coordinator.search import rules
from daa.study.measure import Values, options
from daa.study.plan import DUAL, TIMED, Plan, Size, Task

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
_RELEASE = "32cb834d0282c71806e073f543fb2f5a8b0fc6f19ba4cc77da02e00ede3c5865"
"""The digest of the code of release 1.0.0."""
_QUESTION_TO_HIGHS = _RELEASE
"""Stands for our code in the records that HiGHS made, which are most of a study's time. They depend only
on the scenario and on the model that it is given. Replace this when either changes."""


class Journal:
    def __init__(self, file: FileIO, plan: Plan) -> None:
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
        self._append(
            json.dumps({"stamp": self._stamp(task), "task": task, "values": values}).encode() + b"\n"
        )
        self.values[task] = values

    def _is_current(self, task: Task, stamp: str) -> bool:
        return stamp == self._stamp(task) or (
            _is_as_released(self._plan, task) and stamp == self._stamp(task, _RELEASE)
        )

    def _stamp(self, task: Task, ours: str | None = None) -> str:
        code = [_QUESTION_TO_HIGHS if task.algorithm in _BY_HIGHS else ours or self._code, *self._libraries]
        made_by = (code, self._own_code.get(task.algorithm), self._plan.seed, options(self._plan, task))
        return hashlib.sha256(json.dumps(made_by).encode()).hexdigest()[:16]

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
        for line in data.splitlines()[1:]:
            try:
                record = json.loads(line)
                task = Task(*record["task"])
                if self._is_current(task, record["stamp"]):
                    self.values[task] = record["values"]
                else:
                    self.foreign += 1
            except (ValueError, TypeError, KeyError):
                # Cut short by a crash or a full disk. It is measured again.
                continue
        if not data.endswith(b"\n"):
            self._append(b"\n")


@contextmanager
def open_journal(path: Path, plan: Plan) -> Iterator[Journal]:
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
        yield Journal(file, plan)


def _is_as_released(plan: Plan, task: Task) -> bool:
    """Whether the paper, the seed or a researcher's own code defines all that a figure takes from it.

    `balanced`, the agents' traffic and the time of a price round are ours to improve.
    """
    timed = task.algorithm in plan.distributed and Size(task.aps, task.clients) in (*TIMED, *plan.large)
    return not (task.algorithm == "balanced" or task.topology or timed)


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
