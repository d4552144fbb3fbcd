"""The floor that a price round is measured against does a round's work."""

import time
from collections import Counter

import daa
from benchmarks import bare


def test_the_bare_loop_passes_a_price_on_each_link_and_a_vote_for_each_client(tmp_path, monkeypatch):
    network, rounds, pause_s = daa.generate(3, 8), bare.WARM_UP + 5, 0.002
    encode, send, kinds = bare.encode, bare._send, {}

    def named(sender, incarnation, message):
        kinds[data := encode(sender, incarnation, message)] = type(message).__name__
        return data

    # The loop's processes are forked, so they call this too.
    def logged(router, identity, data):
        with (tmp_path / "sent").open("a") as file:
            file.write(f"{kinds.get(data)}\n")
        time.sleep(pause_s * (kinds.get(data) == "Vote"))
        send(router, identity, data)

    monkeypatch.setattr(bare, "encode", named)
    monkeypatch.setattr(bare, "_send", logged)
    started = time.monotonic()
    round_s = bare.round_time_s(network, rounds)
    assert pause_s <= round_s <= (time.monotonic() - started) / 4
    sent = Counter((tmp_path / "sent").read_text().split())
    assert (sent["Price"], sent["Vote"]) == (rounds * len(network.link_ap), rounds * len(network.clients))
