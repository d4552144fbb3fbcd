"""The page about a plan, and the map in it and in the page about a result."""

import html
import re
import struct
import zlib

import pytest

from daa.cli.main import main
from tests.planning.sites import EXAMPLE, PAIR, building, command, files, plan

PLACED = "name,x,y,floor,a,b\np1,0,0,1,-40,-50\np2,10,0,1,-78,-80\np3,30,20,2,-50,-40\np4,40,20,2,-90,\n"
APS = "ap,channel,x,y,floor\na,36,5,5,1\nb,36,35,15,2\n"


def png(path, width, height):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    pixels = zlib.compress((b"\0" + b"\x80" * width) * height)
    parts = (b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0), b"IDAT" + pixels, b"IEND")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, parts)))
    return path


def page_of(folder, *words):
    found = plan(*words, "--report", folder / "plan.html")
    return (folder / "plan.html").read_text(), found


def figures(page):
    """By caption: the position of each radio, and the figure's source."""
    found = {}
    for figure in re.findall(r"(?s)<figure>.*?</figure>", page):
        caption = re.sub("<.*?>", "", re.search("<b>.*?</b>", figure)[0])
        boxes = re.findall(r'x="(\S+)" y="(\S+)" width="(\d+)" height="(\d+)"><title>([^,:]*)', figure)
        places = {name: (int(x) + int(w) / 2, int(y) + int(h) / 2) for x, y, w, h, name in boxes}
        found[caption] = places, figure
    return found


def test_the_verdict_and_assumptions_come_before_the_changes_and_the_map(tmp_path):
    page, found = page_of(tmp_path, *EXAMPLE, "--people", 300)
    order = [
        "Not today. Yes after",
        "People are spread evenly",
        'id="changes"',
        'class="map"',
        'id="failures"',
    ]
    assert sorted(order, key=page.index) == order
    changes = page[page.index('id="changes"') : page.index('class="map"')]
    assert re.findall(r"<td><bdi>(.*?)</bdi>", changes) == [change["ap"] for change in found["changes"]]
    for when, caption in (("today", "Today"), ("planned", "After the changes")):
        for ap, radio in found[when]["radios"].items():
            assert (
                f"<title>{ap}, channel {radio['channel']}: {radio['load']:.0%}<" in figures(page)[caption][1]
            )
    assert page.count('marked" x=') == len(found["changes"])


def test_a_long_list_of_changes_is_folded_and_has_its_milestones(tmp_path, monkeypatch):
    monkeypatch.setattr("daa.planning.report._FIRST_ROWS", 2)
    monkeypatch.setattr("daa.planning.changes._STEP_READINGS", 0)
    page, found = page_of(tmp_path, *building(tmp_path, columns=5))
    loads = [change["load"] for change in found["changes"]]
    assert (len(loads) - loads.count(None), loads[-1]) == (8, found["planned"]["alone"]["load"])
    assert f"{loads[0]:.0%} after 1, " in page
    assert f"<summary>The other {len(loads) - 2} changes" in page
    assert None in loads


def test_flattering_assumptions_stand_by_the_verdict(tmp_path):
    page, _ = page_of(tmp_path, *files(tmp_path, PAIR, radio=None))
    assert page.index("the input names no channels") < page.index("What should change")
    assert "Yes. That is optimistic" in page
    assert page.count("the wifi radio has Shannon") == 1


def test_each_floor_has_its_own_radios_weak_spots_and_holes(tmp_path):
    found = figures(page_of(tmp_path, *files(tmp_path, PLACED, APS), "--max-changes", 0)[0])
    marks = {
        c: (list(aps), 'class="weak"' in svg, 'class="unserved"' in svg) for c, (aps, svg) in found.items()
    }
    assert marks == {"Floor 1: today": (["a"], True, False), "Floor 2: today": (["b"], False, True)}


def test_a_radio_without_a_position_is_drawn_where_it_was_heard_best(tmp_path):
    page, _ = page_of(tmp_path, *files(tmp_path, PLACED.replace(",2,-", ",1,-"), "ap,channel\na,36\nb,40\n"))
    (ax, ay), (bx, by) = (figures(page)["Floor 1: today"][0][ap] for ap in "ab")
    assert (bx - ax) / (ay - by) == pytest.approx(30 / 20, rel=0.01)
    assert "drawn where it was heard best" in page


def test_with_no_positions_the_radios_are_listed_by_channel(tmp_path):
    page, _ = page_of(tmp_path, *files(tmp_path, PAIR, "ap,channel\na,36\nb,36\n"))
    assert re.findall(r"<th>Channel <bdi>(\d+)", page) == ["36", "36", "40"]
    assert "<figure>" not in page


def test_the_radios_of_a_device_do_not_hide_each_other(tmp_path):
    places = figures(page_of(tmp_path, *building(tmp_path), "--max-changes", 0)[0])["Floor 2: today"][0]
    assert places["f2-1-1-5g"][0] - places["f2-1-1-2g"][0] == pytest.approx(29, abs=1)


@pytest.mark.parametrize(("edges", "across", "down"), [("", 5 / 50, 5 / 25), ("@-10,20,40,-5", 0.3, 0.6)])
def test_a_radio_lies_on_its_spot_of_the_floor_plan(tmp_path, edges, across, down):
    image = png(tmp_path / "a=b@c.png", 50, 25)
    words = (*files(tmp_path, PLACED, APS), "--max-changes", 0, "--floor-plan", f"1={image}{edges}")
    found = figures(page_of(tmp_path, *words)[0])
    places, figure = found["Floor 1: today"]
    left, top, width, height = map(
        float, re.search(r"translate\((\S+) (\S+)\) scale\((\S+) (\S+)\)", figure).groups()
    )
    assert places["a"] == pytest.approx((left + 1000 * width * across, top + 1000 * height * down), abs=1)
    assert width == pytest.approx(2 * height, rel=0.01)
    assert "<use" not in found["Floor 2: today"][1]


def test_the_size_of_a_jpeg_is_read(tmp_path):
    frame = b"\xff\xc2\0\x11\x08" + struct.pack(">HH", 25, 100)
    (tmp_path / "plan.jpg").write_bytes(b"\xff\xd8\xff\xe0\0\x04ab" + frame + bytes(20))
    page, _ = page_of(tmp_path, *files(tmp_path, PLACED, APS), "--floor-plan", tmp_path / "plan.jpg")
    assert page.count("data:image/jpeg;base64,") == 1
    assert "scale(0.908 0.227)" in page


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        (["{0}/none.png"], "cannot read"),
        (["{0}/survey.csv"], "not a PNG or JPEG"),
        (["{0}/cut.png"], "not a PNG or JPEG"),
        (["{0}/small.png@0,0,40"], "after @ come"),
        (["{0}/small.png@0,0,inf,20"], "after @ come"),
        (["9={0}/small.png"], "no floor '9'; the floors are 1, 2"),
        (["{0}/small.png", "{0}/large.png"], "two images are for one floor"),
        (["{0}/small.png"], "as in IMAGE@0,20,40,0"),
        (["{0}/large.png"], "do not fit"),
    ],
)
def test_a_wrong_floor_plan_is_refused(tmp_path, given, problem):
    png(tmp_path / "large.png", 900, 600)
    (tmp_path / "cut.png").write_bytes(png(tmp_path / "small.png", 4, 4).read_bytes()[:18])
    options = [f"--floor-plan={each.format(tmp_path)}" for each in given]
    status, _, err = command(*files(tmp_path, PLACED, APS), *options, "--report", tmp_path / "plan.html")
    assert (status, problem in err, (tmp_path / "plan.html").exists()) == (2, True, False)


def test_a_floor_plan_needs_a_report_and_positions_and_is_never_overwritten(tmp_path):
    image = png(tmp_path / "plan.png", 50, 25)
    words = (*files(tmp_path, PAIR), "--floor-plan", image)
    assert "is for the map in a --report" in command(*words)[2]
    assert "would overwrite the floor plan" in command(*words, "--report", image)[2]
    assert "nothing has a position" in command(*words, "--report", tmp_path / "plan.html")[2]


def test_the_page_about_a_result_has_the_map_and_todays_busiest_ap_first(tmp_path):
    image = png(tmp_path / "plan.png", 40, 22)
    words = ["solve", *EXAMPLE, "--report", tmp_path / "result.html", "--floor-plan", image]
    assert main(list(map(str, words))) == 0
    page = html.unescape((tmp_path / "result.html").read_text())
    assert [len(places) for places, _ in figures(page).values()] == [6, 6]
    assert '<bdi id="busiest">open-plan<' in page
    assert re.search(r'(?s)id="aps".*?<bdi>(.*?)<', page)[1] == "open-plan"
    assert page.count("<use") == 2
