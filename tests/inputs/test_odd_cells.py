"""No cell removes an AP or a link in silence, and every kind of file follows the same rules."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

from common.errors import InputError
from daa import solve
from tests.inputs.samples import betas, levels, noted, read


def survey(rows):
    return "client,ap1,ap2\n" + "".join(f"c{j},{a},{b}\n" for j, (a, b) in enumerate(rows, 1))


def links(rows, who="client"):
    cells = ((j, i, cell) for j, row in enumerate(rows, 1) for i, cell in enumerate(row, 1))
    return f"{who},ap,rssi\n" + "".join(f"c{j},ap{i},{cell}\n" for j, i, cell in cells)


def log(rows):
    return links(rows, "room")


def pairs(rows):
    return "".join(f"c{j},ap1:{a},ap2:{b}\n" for j, (a, b) in enumerate(rows, 1))


def matrix(rows):
    np.save(data := io.BytesIO(), np.array(rows, dtype=float))
    return data.getvalue()


REST = {"c1": {"ap1": -50}, "c2": {"ap1": -60, "ap2": -70}, "c3": {"ap2": -45}}


@pytest.mark.parametrize("kind", [survey, links, log, pairs, matrix])
@pytest.mark.parametrize(
    ("cell", "options", "note"),
    [
        (0, {}, "warning: 2 levels of 0 dBm are no reading"),
        (63, {}, "warning: 2 levels above 0 dBm are no reading"),
        (-131.5, {}, "2 levels below -120 dBm are out of range"),
        (100, {}, None),
        (-200, {}, None),
        (0, {"not_heard": 0}, None),
        (-79, {"not_heard": ["x", "-79.0"]}, None),
    ],
)
def test_an_odd_cell_costs_only_its_own_link(tmp_path, kind, cell, options, note):
    network = read(tmp_path, kind([(-50, cell), (-60, -70), (cell, -45)]), **options)
    assert levels(network) == REST
    assert noted(network, note) if note else not noted(network, "warning")


@pytest.mark.parametrize("kind", [survey, links, log])
@pytest.mark.parametrize("cell", ["#DIV/0!", "#VALUE!", "#NAME?", "#WERT!", "#¡REF!", "Err:502", "#####"])
def test_a_spreadsheets_error_costs_only_its_own_link(tmp_path, kind, cell):
    network = read(tmp_path, kind([(-50, cell), (-60, -70), (cell, -45)]))
    assert levels(network) == REST
    assert noted(
        network, f"warning: left out 2 links for a spreadsheet's error .first: {re.escape(cell)} in row"
    )


def test_an_error_in_a_workbooks_rate_or_a_failed_lookup(tmp_path):
    rows = [["client", "ap", "rate"], ["a", "x", "#DIV/0!"], ["a", "y", 400], ["b", "x", "#N/A"]]
    assert betas(read(tmp_path, workbook(*rows))) == {"a": {"y": 0.5}, "b": {}}


@pytest.mark.parametrize("kind", [survey, links, log])
def test_a_word_for_not_heard(tmp_path, kind):
    text = kind([(-50, "Out"), (-60, -70), ("out", -45)])
    with pytest.raises(InputError, match=r"'[oO]ut' is n"):
        read(tmp_path, text)
    assert levels(read(tmp_path, text, not_heard="out")) == REST


@pytest.mark.parametrize("kind", [survey, links, log])
def test_the_minus_sign_is_added_only_when_asked(tmp_path, kind):
    text = kind([(41, 58), (55, 43)])
    with pytest.raises(InputError, match=r"minus sign.*--unsigned-levels"):
        read(tmp_path, text)
    heard = {"c1": {"ap1": -41, "ap2": -58}, "c2": {"ap1": -55, "ap2": -43}}
    assert levels(read(tmp_path, text, unsigned_levels=True)) == heard


def test_one_full_column_does_not_hide_those_with_zeros(tmp_path):
    text = "client,west,centre,east,visits\na,-45,-70,0,0\nb,0,-71,-47,0\nc,0,-68,-44,3\n"
    network = read(tmp_path, text)
    assert (network.aps, len(network.link_ap)) == (("west", "centre", "east"), 6)


def test_rcpi_stands_in_for_a_level_that_is_no_reading(tmp_path):
    text = "client,ap,signal,rcpi\na,x,-55,200\na,y,0,91\nb,x,0,255\nb,y,,80\n"
    assert levels(read(tmp_path, text)) == {"a": {"x": -55, "y": -64.5}, "b": {"y": -70}}


def test_a_link_with_a_rate_survives_an_odd_level_as_the_weakest(tmp_path):
    network = read(tmp_path, "client,ap,rate,rssi\na,x,800,0\na,y,400,-80\n")
    assert betas(network) == {"a": {"x": 0.25, "y": 0.5}}
    assert solve(network, algorithm="rssi").association == {"a": "y"}


def with_member_changed(archive, pattern, replacement):
    with zipfile.ZipFile(io.BytesIO(archive)) as old, zipfile.ZipFile(data := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(pattern, replacement, old.read(name)))
    return data.getvalue()


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        (["client", "hall", "yard"], ["a", -50, "=B2-5"], ["b", -60, -70]),
        (["client", "ap", "rssi"], ["a", "yard", "=C3+15"], ["b", "yard", -70]),
    ],
)
def test_formulas(tmp_path, rows):
    def saving(value):
        return with_member_changed(workbook(*rows), rb"<v ?/>|<v></v>", b"<v>%d</v>" % value)

    with pytest.raises(InputError, match="cell C2: its formula has no saved value"):
        read(tmp_path, workbook(*rows))
    assert noted(read(tmp_path, saving(0)), "warning: the formula in cell C2 .* saved 0")
    assert levels(read(tmp_path, saving(-55)))["a"]["yard"] == -55


def test_a_row_of_dashes_under_the_header_is_no_client(tmp_path):
    assert read(tmp_path, "name,hall,yard,floor\n,-,-,-\na,-52,-70,1\nb,,-61,2\n").clients == ("a", "b")


@pytest.mark.parametrize("axes", ["x,y", "map_x,map_y", "X position,Y position"])
def test_samples_at_one_position(tmp_path, axes):
    text = f"{axes},floor,A,B\n0,0,1,-51,-200\n0,0,1,-57,-70\n4,0,1,-80,-60\n0,0,1,-50,-200\n0,0,2,-75,-75\n"
    network = read(tmp_path, text)
    assert len(network.clients) == 5
    assert noted(network, "5 rows are 3 places.*--merge-samples")
    merged = levels(read(tmp_path, text, merge_samples=True))
    assert merged == {"1": {"A": -51, "B": -70}, "3": {"A": -80, "B": -60}, "5": {"A": -75, "B": -75}}
    with pytest.raises(InputError, match="needs each row's position"):
        read(tmp_path, "A,B\n-50,-60\n", merge_samples=True)
