import json
from pathlib import Path

import pytest

from daa.cli.main import main

HERE = Path(__file__).parent
NETWORK = str(HERE / "format_1.csv")
DELETE = object()


def changed(folder, path=(), value=None, encoding="utf-8"):
    stored = place = json.loads((HERE / "format_1.json").read_text())
    for step in path[:-1]:
        place = place[step]
    if value is DELETE:
        del place[path[-1]]
    elif path:
        place[path[-1]] = value
    (folder / "result.json").write_text(json.dumps(stored), encoding)
    return str(folder / "result.json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_true_result_needs_no_flags(tmp_path, capsys, encoding):
    assert main(["verify", NETWORK, changed(tmp_path, encoding=encoding)]) == 0
    assert capsys.readouterr().out.startswith("Verified 2 slots")


def test_a_flag_overrides_what_the_result_records(tmp_path):
    assert main(["verify", NETWORK, changed(tmp_path), "--demand-mbps", "78"]) == 1


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("association", "laptop"), "hall", "utilization of 'lobby' is 0.0"),
        (("association", "tv"), "lobby", "'tv' has no usable link"),
        (("association", "ghost"), "lobby", "'ghost', which is not a client"),
        (("association", "tv"), DELETE, "'tv' is not associated, unserved or failed"),
        (("utilization", "hall"), 0.0250001, "utilization of 'hall' is 0.025"),
        (("utilization", "hall"), DELETE, "'hall' has no utilization"),
        (("utilization", "attic"), 0, "'attic', which is not an AP"),
        (("max_utilization",), 0.06, "max_utilization is 0.0649"),
        (("lower_bound",), 0.06, "prices give a lower_bound of 0.0549"),
        (("lower_bound",), 0.01, "prices give a lower_bound"),
        (("prices",), None, "given together"),
        (("prices", "hall"), 0.5, "sum to 1.25"),
        (("prices",), {"lobby": 1.5, "hall": -0.5}, "negative"),
        (("prices",), {"lobby": 1}, "'hall' has no price"),
        (("prices", "attic"), 0, "not a live AP"),
        (("unserved", "tv"), "why not", "both associated and unserved"),
        (("unserved",), {}, "'sensor' is not associated"),
        (("failed",), ["hall"], "'hall' is listed as failed"),
        (("failed",), ["tv"], "'tv' is listed as failed"),
        (("handovers",), 0, "handovers is 1, not 0"),
        (("solver_bound",), 0.07, "solver_bound"),
        (("advice",), {"moves": {"tv": "lobby"}, "max_utilization": 0.1}, "not to a usable link"),
        (("advice",), {"moves": {"laptop": "hall"}, "max_utilization": 0.01}, "advice gives"),
    ],
)
def test_tampering_is_caught(tmp_path, capsys, path, value, message):
    assert main(["verify", NETWORK, changed(tmp_path, ("slots", 0, *path), value)]) == 1
    assert any(message in line and "slot 1: " in line for line in capsys.readouterr().out.splitlines())


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("max_utilization",), 0.01, "does not repeat the last slot"),
        (("slots", 1), DELETE, "1 slots, but the input has 2"),
        (("slots", 1, "handovers"), 0, "slot 2: handovers is 1"),
    ],
)
def test_tampering_with_a_trace_is_caught(tmp_path, capsys, path, value, message):
    assert main(["verify", NETWORK, changed(tmp_path, path, value)]) == 1
    assert message in capsys.readouterr().out


def test_load_cannot_be_hidden_by_calling_a_client_unserved(tmp_path, capsys):
    (tmp_path / "n.csv").write_text("client,ap,utilization\na,x,0.5\n")
    stored = {"format": 1, "association": {}, "utilization": {"x": 0}, "max_utilization": 0, "failed": []}
    stored |= {"lower_bound": None, "prices": None, "unserved": {"a": "no AP is in range"}}
    (tmp_path / "r.json").write_text(json.dumps(stored))
    assert main(["verify", str(tmp_path / "n.csv"), str(tmp_path / "r.json")]) == 1
    assert "it has a usable link" in capsys.readouterr().out


def test_unreadable_input_is_status_2(tmp_path):
    assert main(["verify", NETWORK, NETWORK]) == 2
    assert main(["verify", NETWORK, str(tmp_path / "absent.json")]) == 2
    assert main(["verify", str(tmp_path), changed(tmp_path)]) == 2
