"""pyarrow reads a large file exactly as the ordinary reader does, or leaves it to that."""

import subprocess
import sys

import pytest

from common.errors import InputError
from daa.inputs.columns import bulk, reader
from tests.inputs.samples import LINKS, A, B, described, read

HEADER = "client,ap,rate,demand\n"
PLAIN = [
    LINKS,
    LINKS.replace("\n", "\r\n").encode("utf-8-sig"),
    LINKS.replace(",", ";").replace(".", ","),
    "Title\n" + LINKS.rstrip(),
    HEADER + ',,Gbit/s,Mbit/s\n"a,1",x,2,\n\n"a,1", y ,1.5,NA\nNA,x,1e0,5\nb,,,\n,z,,\n',
    HEADER + "a,x,100,1\nb,x,5,1\na,x,200,1\n",
    "slot,client,ap,utilization (%),current,x,y\n2,a,x,5,x,1,2\n1,a,y,7,,3,4\n",
    f"room,bssid,ssid,rssi\np,{A},Shop,-50\np,{A},Shop,-53\nq,{B},Shop,0\nq,{A},,-60\n",
]
NOT_PLAIN = [
    HEADER + 'a,x,"1,250.5",1\n',
    HEADER + "a,x,inf,1\n",
    HEADER + "a,x,#N/A,1\na,y,100,1\n",
    HEADER + "a,x,100 Mbps,1\n",
    HEADER + "a,x,100\nb,x,100,1\n",
    HEADER + 'a, "x",100,1\n',
    HEADER + 'a,x,1,"1\nb,x,1,1\n',
    HEADER + "a\x1b,x,1,1\n",
    "client;ap;rate\na;x;1.250\n",
    'client,ap,rate,note\na,x,500,"two\nlines"\nb,x,-1,\n',
]


def outcome(folder, text):
    try:
        network = read(folder, text)
    except InputError as error:
        return str(error)
    return described(network), [(slot.notes, slot.current) for slot in getattr(network, "slots", [network])]


@pytest.mark.parametrize("text", PLAIN + NOT_PLAIN)
def test_both_readers_agree(tmp_path, monkeypatch, text):
    ordinary, results, read_in_bulk = outcome(tmp_path, text), [], bulk.read_in_bulk
    monkeypatch.setattr(reader, "_BULK_BYTES", 0)
    monkeypatch.setattr(bulk, "_PIECE_BYTES", 20)
    monkeypatch.setattr(
        bulk, "read_in_bulk", lambda *args: results.append(read_in_bulk(*args)) or results[-1]
    )
    assert outcome(tmp_path, text) == ordinary
    assert any(results) == (text in PLAIN)


def test_without_pyarrow_a_large_file_is_still_read(tmp_path, monkeypatch):
    ordinary = described(read(tmp_path, LINKS))
    monkeypatch.setitem(sys.modules, "daa.inputs.columns.bulk", None)
    monkeypatch.setattr(reader, "_BULK_BYTES", 0)
    monkeypatch.setattr(reader, "_SLOW_BYTES", 0)
    network = read(tmp_path, LINKS)
    assert described(network) == ordinary
    assert "daa-mmwave[large]" in network.notes[0]


def test_a_small_file_imports_no_heavy_library(tmp_path):
    (tmp_path / "small.csv").write_text(LINKS)
    program = "import daa, sys; daa.load('small.csv'); print({'pyarrow', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True) == "set()\n"
