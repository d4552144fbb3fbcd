import json
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import daa
from daa.results.report import render
from daa.results.result import build_result

NO = np.nan


class Page(HTMLParser):
    """The text of a page, its tags, and by id its headline figures and the cells of its tables."""

    def __init__(self, network, result):
        super().__init__()
        self.tags, self.tables, self.figures, self.text = set(), {}, {}, ""
        self._rows = self._figure = None
        self._in_cell = False
        self.html = render(network, result)
        self.feed(self.html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        name = dict(attributes).get("id")
        self._figure = name if tag == "b" else None
        if tag == "table":
            self._rows = self.tables[name] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag == "td":
            self._rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._figure = None
        self._in_cell &= tag != "td"
        if tag == "thead":
            self._rows.clear()

    def handle_data(self, data):
        self.text += data
        if self._figure:
            self.figures[self._figure] = data
        if self._in_cell:
            self._rows[-1][-1] += data


@pytest.fixture
def office():
    return daa.Network.from_matrix(
        [[0.3, NO, NO], [0.2, NO, NO], [0.25, 0.35, NO], [NO, 0.1, NO], [1.5, NO, NO]],
        aps=["lobby", "hall", "attic"],
        clients=["tv", "till", "laptop", "phone", "camera"],
    )


def test_the_page_says_what_changes_and_what_limits_it(office):
    page = Page(office, daa.solve(office))
    assert page.figures == {"before": "75.00%", "after": "50.00%", "gap": "0%", "move-count": "1"}
    assert page.tables == {
        "captives": [["tv", "no other AP", "30.00%"], ["till", "no other AP", "20.00%"]],
        "unserved": [["camera", "its demand exceeds the rate of every link"]],
        "aps": [["lobby", "", "75.00%", "50.00%", "3 → 2"], ["hall", "", "10.00%", "45.00%", "1 → 2"]],
        "moves": [["laptop", "lobby", "hall", "25.00%", "35.00%"]],
    }
    for words in ("Bottleneck: lobby", "Steering cannot lower", "this one is optimal", "or after: attic."):
        assert words in page.text


def test_the_gap_is_rounded_up_and_the_background_is_named(office):
    network = replace(office, background={"lobby": 0.1})
    result = replace(daa.solve(network), lower_bound=0.6 / 1.12341)
    page = Page(network, result)
    assert page.figures["gap"] == "≤ 12.35%"
    assert "Of that, 10.00% is background load" in page.text


@pytest.mark.parametrize(
    ("source", "gain", "doubted"), [("auto", 1.1, True), ("auto", 1.5, False), ("pairs.csv", 1.1, False)]
)
def test_a_gain_within_the_models_error_is_doubted(source, gain, doubted):
    network = daa.Network.from_matrix([[0.4, NO, NO], [0.4 * (gain - 1), 0.3, NO]], "xyz")
    network = replace(network, contention={"y": {"z": 1.0}}, input_options={"contention": source})
    page = Page(network, build_result(network, {"c1": "x", "c2": "y"}, None))
    assert ("within the model's error of" in page.text) == doubted


def test_a_baseline_proves_nothing(office):
    page = Page(office, daa.solve(office, algorithm="rssi"))
    assert page.figures == {"before": "75.00%", "after": "75.00%", "gap": "unknown", "move-count": "0"}
    assert "Nothing is proved" in page.text
    assert "Steering cannot" not in page.text


def test_the_exact_solvers_bound_is_not_called_a_certificate(office):
    assert "has no certificate" in Page(office, daa.solve(office, algorithm="exact")).text


def test_advice_is_shown_as_what_would_happen(office):
    page = Page(office, daa.solve(office, advisory=True))
    assert page.figures == {"before": "75.00%", "after": "50.00%", "gap": "0%", "move-count": "1"}
    assert "nobody was moved" in page.text


def test_a_pinned_client_is_captive(office):
    pinned = replace(office, pinned={"laptop": "lobby"})
    page = Page(pinned, daa.solve(pinned))
    assert ["laptop", "pinned", "25.00%"] in page.tables["captives"]
    assert "The bound ignores pins" in page.text


def test_a_client_whose_ap_died_moves(office):
    network = replace(office, current={"laptop": "lobby", "phone": "hall", "tv": "lobby"})
    page = Page(
        network, build_result(network, {"laptop": "hall", "phone": "hall"}, None, failed_aps=["lobby"])
    )
    assert page.tables["moves"] == [["laptop", "lobby", "hall", "link lost", "35.00%"]]
    assert ["tv", "its APs are dead"] in page.tables["unserved"]
    assert "Failed: lobby." in page.text


def test_a_network_with_nothing_left(office):
    page = Page(office, build_result(office, {}, {}, failed_aps=office.aps))
    assert "No AP is alive" in page.text
    assert len(page.tables["unserved"]) == 5


def test_incidents_of_a_simulated_run_are_listed():
    network = daa.generate(3, 8)
    page = Page(network, daa.simulate(network, kill=["ap1@2"]))
    assert any("ap1" in row[0] for row in page.tables["incidents"])
    assert "ap1" not in [row[0] for row in page.tables["aps"]]


@pytest.mark.parametrize("slots", [1, 4])
def test_a_trace_shows_each_slot_and_the_last_handovers(slots):
    trace = daa.generate_trace("independent", slots, 3, 20)
    result = daa.solve(trace, algorithm="paper", rounds=20)
    page = Page(trace, result)
    assert [row[4] for row in page.tables["slots"]] == [f"{s.max_utilization:.2%}" for s in result.slots]
    (points,) = re.findall('polyline class="after" points="(.*?)"', page.html)
    heights = [100 - float(point.split(",")[1]) for point in points.split()][:slots]
    loads = np.array([slot.max_utilization for slot in result.slots])
    top = max(*loads, *(slot.loads(slot.strongest()).max() for slot in trace.slots))
    assert heights == pytest.approx(100 * loads / top, abs=0.01)
    if slots > 1:
        assert len(page.tables["moves"]) == result.handovers > 0


def test_names_stay_text():
    evil = ["<script>alert(1)</script>", '"><img src=x>', "{{ 7*7 }}&amp;"]
    network = daa.Network.from_matrix([[0.3, NO, NO], [0.2, 0.25, NO], [NO] * 3], aps=evil, clients=evil)
    network = replace(network, notes=(evil[0],), pinned={evil[0]: evil[0]})
    network = replace(network, contention={evil[0]: {evil[1]: 0.1}})
    trace = daa.Trace((network,), (evil[1],))
    page = Page(trace, replace(daa.solve(trace), algorithm=evil[0], failed=(evil[1] + "!",)))
    assert not page.tags & {"script", "img"}
    assert page.tables["contenders"][0][0] == evil[1]
    assert page.tables["unserved"][0][0] == evil[2]
    assert page.tables["slots"][0][0] == evil[1]


def test_a_large_network_gives_a_small_page():
    network = daa.generate(3000, 60_000)
    result = daa.solve(network, algorithm="random")
    page = Page(network, result)
    moves = np.count_nonzero(network.links_for(result.association) != network.strongest())
    assert f"the 2,000 heaviest of {moves:,}" in page.text
    was_busiest, is_busiest = page.tables["aps"][:2]
    assert (was_busiest[2], is_busiest[3]) == (page.figures["before"], f"{result.max_utilization:.2%}")
    assert len(page.html) < 1_600_000


def test_the_command_writes_it_without_any_extra(tmp_path):
    script = (
        "import sys; sys.modules.update(matplotlib=None, highspy=None, aiohttp=None);"
        "from daa.cli.main import main; sys.exit(main())"
    )
    words = ["solve", "--clients", "20", "--json", "--report", tmp_path / "page.html"]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, check=True)
    assert f"{json.loads(done.stdout)['max_utilization']:.2%}" in (tmp_path / "page.html").read_text()


def test_own_and_shared_airtime_are_apart_and_the_bottleneck_names_its_contenders(office):
    contention = {"lobby": {"hall": 0.5}, "hall": {"lobby": 0.25}, "attic": {"hall": 1.0}}
    network = replace(office, contention=contention)
    held = {"tv": "lobby", "till": "lobby", "laptop": "hall", "phone": "hall"}
    page = Page(network, build_result(network, held, None))
    assert page.tables["aps"] == [
        ["lobby", "", "80.00%", "72.50%", "50.00%", "22.50%", "3 → 2"],
        ["hall", "", "28.75%", "57.50%", "45.00%", "12.50%", "1 → 2"],
        ["attic", "", "10.00%", "45.00%", "0.00%", "45.00%", "0 → 0"],
    ]
    assert page.tables["contenders"] == [["hall", "45.00%", "50.00%", "22.50%"]]
    assert "need 50.00%, and it loses 22.50% to 1 other AP" in page.text
    # Its own clients are captive, but the laptop on its contender is not.
    assert "Steering cannot lower" not in page.text
    pinned = replace(network, pinned={"laptop": "hall"})
    assert "That takes another channel" in Page(pinned, build_result(pinned, held, None)).text


def test_the_price_rounds_are_plotted_within_the_box(office):
    network = daa.generate(4, 30, 1)
    page = Page(network, daa.solve(network, algorithm="paper", rounds=40))
    lines = dict(re.findall(r'<polyline class="(\w+)" points="([^"]*)"', page.html))
    depths = {name: [float(point.split(",")[1]) for point in line.split()] for name, line in lines.items()}
    assert len(depths["round"]) == 40
    assert depths["best"] == sorted(depths["best"]) and depths["bound"] == sorted(depths["bound"])[::-1]
    assert 0 < depths["best"][-1] == depths["final"][0] < depths["bound"][-1] < 100
    assert "Load and outages" not in page.text
    assert "Convergence" not in Page(office, daa.solve(office, algorithm="rssi")).text


def test_outages_are_plotted_by_client_with_names_as_text():
    network = daa.Network.from_matrix([[0.4, NO], [0.3, 0.35], [NO, 0.2]], clients=["a", "b", "<script>"])
    page = Page(network, daa.simulate(network, faults=[{"kind": "kill", "agent": "ap2", "at_s": 1}]))
    lanes = re.findall(
        r'<bdi>([^<]*)</bdi></div><div class="lane"><i class="(\w+)" style="left:(.*?)%;width:(.*?)%',
        page.html,
    )
    (*lasting, start, width), (*ended, same_start, shorter) = lanes
    assert (lasting, ended, start) == (["&lt;script&gt;", "lasting"], ["b", "before"], same_start)
    assert float(shorter) < float(width) == pytest.approx(100 - float(start), abs=0.02)
    assert "peaked at 70.00%" in page.text
    assert [row[-1] for row in page.tables["incidents"]] == ["1", "1"]
