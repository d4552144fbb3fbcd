"""Input that is small on disk and huge once parsed is refused, by its limit, in every reader."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

import daa
from common.errors import InputError
from daa import structure
from daa.documents import document, parse_document, parse_json
from tests.inputs.samples import LINKS, read
from tests.inputs.test_forms import as_workbook
from tests.inputs.test_odd_cells import with_member_changed

NETWORK, RESULT = "solve big", "verify links.csv big"
SIDE_FILES = ["solve links.csv --inventory big", "solve links.csv --contention big"]
TOML = ["simulate links.csv --faults big", "ap --settings big", "steer --settings big"]
TOML += ["deploy links.csv --target systemd --placement big -o site"]
# The cap is set once the libraries are loaded, since what they reserve depends on the machine.
CAPPED = """
import resource, sys
from daa.cli.main import main
import daa.inputs
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
for words in sys.argv[1:]:
    print(main(words.split()))
"""


def sheet_with(cells):
    return with_member_changed(as_workbook(LINKS), b"</sheetData>", cells + b"</sheetData>")


def wide(separator):
    return b"\n".join(
        [separator.join(b"ap%d" % k for k in range(100_000)), separator.join([b"-60"] * 100_000)]
    )


CASES = {
    "a key has more than 32 dotted parts": (lambda: b"a." * 40_000 + b"a = 1\n", TOML),
    "more than 1,000,000 values": (lambda: b"a = [" + b"1," * 8_000_000 + b"]\n", TOML[:1]),
    "more than 250,000 tables": (lambda: b"".join(b"a%d.b.c = 1\n" % k for k in range(130_000)), TOML[:1]),
    "TOML is nested more than 32 deep": (lambda: b"a = " + b"[" * 1000 + b"]" * 1000, TOML[:1]),
    "5,000,000 lists and objects": (
        lambda: b"[" + b"[]," * 21_000_000 + b"[]]",
        [NETWORK, RESULT, *SIDE_FILES],
    ),
    "lists and objects in the JSON": (lambda: b"{}\n" * 6_000_000, [NETWORK]),
    "5,000,000 values in the JSON's lists": (lambda: b"[[" + b"0.5," * 6_000_000 + b"1]]", [NETWORK, RESULT]),
    "JSON is nested more than 32 deep": (lambda: b"[" * 100_000, [NETWORK, RESULT, *SIDE_FILES]),
    "row 1 has 100,000 columns; the limit is 16,384": (lambda: wide(b","), [NETWORK, *SIDE_FILES]),
    "row 1 has 100,000 columns": (lambda: wide(b"\t"), [NETWORK]),
    "100,000 columns": (lambda: wide(b" "), [NETWORK]),
    "100,000,000 cells in the survey": (lambda: b"a" + b",b" * 9_999 + b"\n-50,-60" * 20_000, [NETWORK]),
    "cells missing from rows": (lambda: b"client,ap,rate" + b"," * 16_000 + b"\na,x,900" * 10**5, [NETWORK]),
    "500,000 XML elements": (
        lambda: sheet_with(b"<row>" + b"<c/>" * 10**6 + b"</row>"),
        [NETWORK, SIDE_FILES[0]],
    ),
    "5,000,000 cells in the workbook": (lambda: sheet_with(b"<row><c/><c/></row>" * 2_600_000), [NETWORK]),
    "too large for the memory": (lambda: b"[" + b'{"a":1},' * 4_900_000 + b"{}]", [RESULT]),
}


@pytest.mark.parametrize("message", CASES)
def test_refused_within_a_gigabyte(tmp_path, message):
    content, commands = CASES[message]
    (tmp_path / "big").write_bytes(content())
    (tmp_path / "links.csv").write_text(LINKS)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *commands], cwd=tmp_path, capture_output=True, text=True
    )
    (tmp_path / "big").unlink()
    assert done.stdout.split() == ["2"] * len(commands), done.stderr
    assert done.stderr.count(message) == len(commands), done.stderr


def test_a_pipe_reserves_no_more_than_it_holds(tmp_path):
    words = [sys.executable, "-c", CAPPED, "inspect /dev/stdin"]
    assert subprocess.check_output(words, input=LINKS, text=True).startswith("This is a links file")


def test_a_results_clients_do_not_count(monkeypatch):
    result = daa.solve(daa.generate(5, 2000))
    monkeypatch.setattr(structure, "MAX_JSON_VALUES", 50)
    assert daa.Result.from_json(result.to_json()).association == result.association


PUNCTUATION = [
    "",
    '"',
    "\\",
    '\\"',
    "'",
    "'''",
    '"""',
    "[" * 40,
    "{",
    "]",
    "." * 40,
    ",",
    ":",
    "=",
    "#",
    "\n",
]


def test_punctuation_in_texts_does_not_count(monkeypatch):
    chance = random.Random(0)
    monkeypatch.setattr(structure, "_WINDOW_BYTES", 7)
    monkeypatch.setattr(structure, "MAX_TOML_TABLES", 1)
    for _ in range(200):
        texts = ["".join(chance.choices(PUNCTUATION, k=4)) for _ in range(6)]
        value = {texts[0] + "k": texts[1:], "x": 0.5}
        toml = f"# {texts[0]!r}\n" + document(value, multiline=chance.random() < 0.5)
        monkeypatch.setattr(structure, "MAX_JSON_VALUES", 5)
        assert parse_json(json.dumps(value)) == parse_document(toml, "a file", None) == value
        monkeypatch.setattr(structure, "MAX_JSON_VALUES", 4)
        with pytest.raises(InputError, match="values in the JSON's lists"):
            parse_json(json.dumps(value))


@pytest.mark.parametrize(
    ("parse", "nested"),
    [
        (parse_json, lambda n: "[" * n + "]" * n),
        (lambda text: parse_document(text, "", None), lambda n: "a = " + "[" * n + "]" * n),
        (lambda text: parse_document(text, "", None), lambda n: " . ".join(["'a'"] * n) + " = 1.5"),
    ],
)
def test_the_depth_is_exact(parse, nested):
    assert parse(nested(32))
    with pytest.raises(InputError, match="more than 32"):
        parse(nested(33))


def test_the_widest_survey_is_read(tmp_path):
    text = ",".join(f"ap{k}" for k in range(16_384)) + "\n" + (",".join(["-60"] * 16_384) + "\n") * 2
    assert len(read(tmp_path, text).link_ap) == 2 * 16_384


def test_no_other_module_parses_outside_input_itself():
    root = Path(daa.__file__).parent
    parsing = {
        os.fspath(path.relative_to(root))
        for path in root.rglob("*.py")
        if any(call in path.read_text() for call in ("json.load", "tomllib", "JSONDecoder", "csv.reader"))
    }
    # The fork server gets its parent's own search path.
    own = {"documents.py", "inputs/parsing/json_text.py", "inputs/parsing/delimited.py"}
    assert parsing == own | {"testbed/processes/spawn.py"}
