"""Small sites, and `daa plan` inside this process."""

import contextlib
import io
import json
from pathlib import Path

import daa
from benchmarks.planning import campus
from daa.cli.main import main

EXAMPLES = Path(__file__).parents[2] / "examples"
EXAMPLE = (EXAMPLES / "survey.csv", "--inventory", EXAMPLES / "aps.csv", "--radio", "80211ax")

# Everyone hears both. Each link carries the same, so four clients load one channel twice as much as two.
PAIR = "name,a,b\np1,-40,-50\np2,-40,-50\np3,-50,-40\np4,-50,-40\n"


def command(*words):
    """The exit status, standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(["plan", *map(str, words)])
    return status, out.getvalue(), err.getvalue()


def plan(*words):
    status, out, err = command(*words, "--json")
    assert status == 0, err
    return json.loads(out)


def said(*words):
    status, out, err = command(*words)
    assert status == 0, err
    return " ".join(out.split())


def files(folder, survey, inventory=None, radio="80211n"):
    """The words that plan such a site."""
    (folder / "survey.csv").write_text(survey)
    words = (folder / "survey.csv", *(("--radio", radio) if radio else ()))
    if inventory is None:
        return words
    (folder / "aps.csv").write_text(inventory)
    return (*words, "--inventory", folder / "aps.csv")


def building(folder, seed=1, floors=2, columns=3, rows=1, places=60):
    survey, inventory = campus.write(folder, floors, columns, rows, places, seed)
    return survey, "--inventory", inventory, "--radio", "80211n"


def reread(path, document, inventory=None, **options):
    """The network that the plan's own options give with another inventory."""
    given = {name: value for name, value in document["input_options"].items() if value != "auto"}
    return daa.load(path, **given | ({"inventory": inventory} if inventory else {}) | options)


def left_alone(network):
    return daa.solve(network, algorithm="rssi")


def settings(document, when="planned"):
    return {ap: (radio["channel"], radio["power_db"]) for ap, radio in document[when]["radios"].items()}
