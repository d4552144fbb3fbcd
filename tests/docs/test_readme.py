"""What the README tells a newcomer to type, and where the pages send them."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def test_the_commands_for_a_survey_work_on_the_example(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    lines = (ROOT / "README.md").read_text().splitlines()
    commands = [
        shlex.split(line, comments=True) for line in lines if line.startswith("daa ") and "examples/" in line
    ]
    assert [words[1] for words in commands] == ["inspect", "plan", "solve", "solve"]
    sizes = ["6 APs, 38 clients", "Not today. Yes after", "6 APs, 38 clients", "3 APs, 9 clients"]
    for words, size in zip(commands, sizes, strict=True):
        done = subprocess.run(
            [sys.executable, "-m", *words], cwd=tmp_path, capture_output=True, text=True, check=True
        )
        assert size in done.stdout
        assert "warning" not in done.stdout + done.stderr
    assert "The pale part of a bar is shared" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    prose = re.sub(r"(?s)```.*?```|`.*?`", "", page.read_text())
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall("(?m)^#+ (.*)", path.read_text())
            slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert anchor in slugs, f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/(\w+\.md)\)", (ROOT / "README.md").read_text().partition("## Manual")[2])
    assert sorted(listed) == sorted(path.name for path in ROOT.glob("docs/*.md"))
