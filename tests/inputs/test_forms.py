"""The same table, as different programs and people save it."""

import csv
import io
import random
import unicodedata
import zipfile

import openpyxl
import pytest

from common.errors import InputError
from daa.inputs import load
from daa.inputs.parsing import delimited, workbook
from daa.limits import MAX_FILE_BYTES
from tests.inputs.samples import LINKS, SURVEY, betas, described, read


def as_workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for text in sheets:
        sheet = book.create_sheet()
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(c) if c.lstrip("-")[:1] in set("123456789") else c or None for c in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf16 without mark": lambda text: text.encode("utf-16-be"),
    "utf32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "spaces": lambda text: text.replace(",,", ",NA,").replace(",", "   "),
    "padding": lambda text: text.replace(",", " , "),
    "quotes": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "title": lambda text: f"Client signal survey, March\nThreshold,-82\n\n{text}",
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n  \n"),
    "empty last column": lambda text: text.replace("\n", ",\n"),
    "single quotes": lambda text: "".join(f"'{line}'\n".replace(",", "', '") for line in text.splitlines()),
    "unicode minus": lambda text: text.replace("-", "−"),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "xlsx": as_workbook,
    "xlsx with a cover sheet": lambda text: as_workbook("Site survey\n", f"Title\n\n{text}"),
}


@pytest.mark.parametrize("text", [LINKS, SURVEY], ids=["links", "survey"])
@pytest.mark.parametrize("form", FORMS)
def test_form_reads_like_the_clean_file(tmp_path, form, text):
    assert described(read(tmp_path, FORMS[form](text))) == described(read(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "STA,Access Point,PHY rate (Mbit/s),Demand [Mb/s]\na,x,2000,100",
        "demand_kbps,Rate (Gbps),BSSID,Device\n100000,2,x,a",
        "client,ap,rate,demand\n,,Gbit/s,Mbit/s\na,x,2,100",
        "client,ap,rate,demand\n,,-,-\na,x,2000 Mbps,1e2",
        'client,ap,rate,demand\na,x,"2,000.0",100',
        "client;ap;rate;demand\na;x;2.000;100,0",
        "client;ap;rate;demand\na;x;2\u00a0000;100",
        "client,ap,Utilisation\na,x,5%",
        "client,ap,utilization (%)\na,x,5",
        "client;ap;β\na;x;0,050",
    ],
)
def test_titles_units_and_grouped_digits(tmp_path, text):
    assert betas(read(tmp_path, text)) == {"a": {"x": pytest.approx(0.05)}}


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1.250", 1.25, 1250), ("1,250", 1250, 1.25)], ids=["point", "comma"]
)
def test_an_ambiguous_number_needs_the_decimal_option(tmp_path, cell, point, comma):
    text = f"client;ap;rate;demand\na;x;{cell};1\n"
    with pytest.raises(InputError, match=r"row 2, column 3 .*--decimal"):
        read(tmp_path, text)
    assert betas(read(tmp_path, text, decimal="point")) == {"a": {"x": 1 / point}}
    assert betas(read(tmp_path, text, decimal="comma")) == {"a": {"x": 1 / comma}}


def test_a_late_row_settles_the_decimal_mark_for_earlier_ones(tmp_path):
    rows = "".join(f"c{j}\tx\t1.250\t1\n" for j in range(6000))
    network = read(tmp_path, f"client\tap\trate\tdemand\n{rows}last\tx\t12,5\t1\n")
    assert network.link_utilization[[0, -1]].tolist() == [1 / 1250, 1 / 12.5]


@pytest.mark.parametrize(("name", "encoding"), [("Холл", "cp1251"), ("会议室", "gbk"), ("Łódź", "cp1250")])
def test_other_code_pages_are_never_guessed(tmp_path, name, encoding):
    data = f"client,ap,utilization\na,{name},0.5\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2 .*--encoding"):
        read(tmp_path, data)
    assert read(tmp_path, data, encoding=encoding).aps == (name,)


def test_workbook_keeps_padded_names_and_stored_decimals(tmp_path):
    book = openpyxl.Workbook()
    for row in (["client", "ap", "rate", "demand"], [7, "x", "12,5", 1], ["b", "x", 1.234, 1]):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "n.xlsx")
    assert betas(load(tmp_path / "n.xlsx")) == {"007": {"x": 1 / 12.5}, "b": {"x": 1 / 1.234}}


def test_sheet_option(tmp_path):
    data = as_workbook(LINKS, SURVEY)
    assert read(tmp_path, data, sheet="Sheet1").aps == ("lobby", "hall", "lab")
    with pytest.raises(InputError, match="no sheet 'x', only Sheet, Sheet1"):
        read(tmp_path, data, sheet="x")


def with_member(content):
    data = io.BytesIO(as_workbook(LINKS))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/extra.xml", content)
    return data.getvalue()


def test_workbook_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to more than 1 MiB"):
        read(tmp_path, with_member(b" " * 2**20))
    with pytest.raises(InputError, match="XML entities"):
        read(tmp_path, with_member(b'<!DOCTYPE a [<!ENTITY b "c">]><a/>'))
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_CELLS", 10)
    with pytest.raises(InputError, match="more than 10 cells"):
        read(tmp_path, as_workbook(LINKS))


def test_text_limits(tmp_path, monkeypatch):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 1,024 MiB"):
        load(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="longer than 1 MiB"):
        read(tmp_path, LINKS + "x," * 2**20)
    monkeypatch.setattr(delimited, "MAX_LINKS", 100)
    with pytest.raises(InputError, match="more than 100 rows"):
        read(tmp_path, LINKS * 100)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n,,\r\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\xff", "neither text nor"),
        (b"\xd0\xcf\x11\xe0rest", "old or password-protected"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"a,b\n1,2\n", "neither the header of a links file .* row 1 has: a, b"),
    ],
)
def test_files_that_hold_no_network(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, data)


SOUND = {"client": ["a", "b"], "ap": ["x", "y"], "rate": ["400"], "utilization": ["0.5"], "demand": ["1", ""]}
SOUND |= {"slot": ["1", "2"], "current": ["", "no"], "pinned": ["", "yes"], "channel": ["1", "3", "36"]}
ODD = [
    "",
    "a",
    "1",
    "0",
    "-70.5",
    "100",
    "yes",
    "nan",
    "1e999",
    "1e-320",
    "1.234",
    "Total",
    '"',
    "dBm",
    "#REF!",
]


def test_any_table_gives_a_sound_network_or_an_input_error(tmp_path):
    chance, accepted = random.Random(0), 0
    for _ in range(400):
        header = chance.choice([["client", "ap", "rate"], ["client", "ap", "rssi"], ["A", "B"]])
        header = list(
            dict.fromkeys(header + chance.sample([*SOUND, "rssi", "x", "y", ""], chance.randrange(4)))
        )
        rows = [
            [
                chance.choice(ODD if chance.random() < 0.12 else SOUND.get(title, ["-60", "-85"]))
                for title in header
            ]
            for _ in range(chance.randrange(5))
        ]
        try:
            network = read(tmp_path, "\n".join(map(chance.choice(",;\t").join, [header, *rows])))
        except InputError:
            continue
        accepted += 1
        for slot in getattr(network, "slots", [network]):
            assert ((slot.link_utilization >= 0) & (slot.link_utilization <= 1)).all()
            assert set(slot.unserved) == {client for client, links in betas(slot).items() if not links}
    assert 100 < accepted < 350
