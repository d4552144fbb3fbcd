"""What the README tells a newcomer to type."""

import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_commands_for_a_survey_work_on_the_example(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    lines = (ROOT / "README.md").read_text().splitlines()
    commands = [
        shlex.split(line, comments=True) for line in lines if line.startswith("daa ") and "examples/" in line
    ]
    assert [words[1] for words in commands] == ["inspect", "solve", "solve"]
    sizes = ["6 APs, 38 clients", "6 APs, 38 clients", "3 APs, 9 clients"]
    for words, size in zip(commands, sizes, strict=True):
        done = subprocess.run(
            [sys.executable, "-m", *words], cwd=tmp_path, capture_output=True, text=True, check=True
        )
        assert size in done.stdout
        assert "warning" not in done.stdout + done.stderr
    assert "Shares airtime with" in (tmp_path / "report.html").read_text()
