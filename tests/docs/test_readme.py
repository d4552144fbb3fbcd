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
    assert [words[1] for words in commands] == ["inspect", "solve"]
    for words in commands:
        done = subprocess.run(
            [sys.executable, "-m", *words], cwd=tmp_path, capture_output=True, text=True, check=True
        )
        assert "3 APs, 9 clients, 27 usable links" in done.stdout
        assert "warning" not in done.stdout + done.stderr
    assert "02:00:5e:00:03:30" in (tmp_path / "report.html").read_text()
