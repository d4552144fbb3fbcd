"""The protocol as it looks on the wire, heartbeats aside."""

from textwrap import dedent

from common.model.peers import name_of
from common.wire.messages import Ack, Commit, Enrol, Hello, Invite, Ping, Pong, Price, Prices, Vote, Welcome
from tests.simulation.rig import Rig, two_rooms


def transcript(rig, keep):
    lines = []
    for _, sender, receiver, message, lost, _ in rig.world.sent:
        if keep(message) and not isinstance(message, Hello | Welcome | Ping | Pong):
            detail = ""
            if isinstance(message, Price):
                detail = f" {message.price:.2f}" + " roll call" * message.roll_call
            elif isinstance(message, Prices):
                detail = "".join(f" {price:.2f}" for price in message.prices)
            elif isinstance(message, Vote):
                detail = f" {message.chosen:d}"
            line = f"{name_of(sender)} > {name_of(receiver)}: {type(message).__name__}{detail}"
            lines.append(line + " (lost)" * lost)
    return "\n".join(lines)


def expected(text):
    return dedent(text).strip()


def test_a_round_is_prices_out_and_one_bit_from_each_client():
    rig = Rig(two_rooms(), algorithm="paper", rounds=2)
    rig.settle()
    assert transcript(rig, lambda m: isinstance(m, Price | Vote | Commit | Ack)) == expected("""
        east > a: Price 0.50
        east > b: Price 0.50
        west > b: Price 0.50
        west > c: Price 0.50
        a > east: Vote 1
        b > east: Vote 1
        c > west: Vote 1
        east > a: Price 0.75
        east > b: Price 0.75
        west > b: Price 0.25
        west > c: Price 0.25
        a > east: Vote 1
        b > west: Vote 1
        c > west: Vote 1
        west > b: Commit
        b > west: Ack
    """)


def test_in_a_balanced_round_only_a_client_with_a_choice_hears_prices_and_only_from_its_holder():
    rig = Rig(two_rooms(), rounds=2)
    rig.settle()
    lines = transcript(rig, lambda m: isinstance(m, Price | Prices | Vote)).splitlines()
    assert [line.partition(" 0.")[0] for line in lines] == [
        "east > b: Prices",
        "b > east: Vote 1",
        "east > b: Prices",
        "b > west: Vote 1",
        "b > east: Vote 0",
    ]
    assert lines[0] == "east > b: Prices 0.50 0.50"


def test_a_lost_vote_is_repaired_by_a_roll_call():
    rig = Rig(two_rooms(), algorithm="paper", rounds=2)
    losses = [True]
    rig.world.lose = lambda sender, _, m: (
        sender == "client:b" and isinstance(m, Vote) and m.step == 2 and bool(losses) and losses.pop()
    )
    result = rig.settle()
    lines = transcript(rig, lambda m: isinstance(m, Price | Vote) and m.step == 2).splitlines()
    # Each AP times its own roll call, so either may come first.
    assert "\n".join(lines[:7] + sorted(lines[7:], reverse=True)) == expected("""
        east > a: Price 0.75
        east > b: Price 0.75
        west > b: Price 0.25
        west > c: Price 0.25
        a > east: Vote 1
        b > west: Vote 1 (lost)
        c > west: Vote 1
        west > b: Price 0.25 roll call
        east > b: Price 0.75 roll call
        b > west: Vote 1
        b > east: Vote 0
    """)
    assert result.utilization == {"east": 0.4, "west": 0.55}
    assert result.elapsed_s < rig.experiment.cast.timeout_s / 8


def test_a_client_fails_over_before_any_new_epoch():
    rig = Rig(two_rooms(), algorithm="paper", rounds=2)
    assert rig.settle().association["b"] == "west"
    rig.world.sent.clear()
    rig.strike(kind="kill", agent="west")
    rig.until(lambda: rig.homes().get("b") == "east")
    assert transcript(rig, lambda m: isinstance(m, Price | Commit)) == ""
    result, last = rig.settle(), rig.observer.progress.epoch
    assert transcript(
        rig, lambda m: isinstance(m, Invite | Enrol | Commit | Ack) and m.epoch == last
    ) == expected("""
        east > a: Invite
        east > b: Invite
        a > east: Enrol
        b > east: Enrol
    """)
    assert (result.failed, list(result.unserved), result.prices) == (("west",), ["c"], {"east": 1.0})
