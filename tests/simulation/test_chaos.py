"""Random fault schedules pass, and stop passing when a bug is planted."""

import json
import os
import shlex
import subprocess
import sys

import pytest

import daa
from agents.ap.clients import SILENT, ClientRecord, ClientTable
from agents.ap.epoch import ApEpoch
from agents.ap.ledger import Ledger
from agents.ap.machine import AccessPoint
from agents.ap.pending import PendingReplies
from agents.ap.phases.commit import Committing
from agents.client.machine import Client
from common.agent.liveness import PeerExpiry
from common.model.config import AgentConfig, Link
from common.wire.messages import Invite, Vote
from coordinator.epoch import LeaderEpoch
from coordinator.leader import Leader
from coordinator.safety import judge
from coordinator.search.driver import Search
from daa.cli.main import main
from daa.testbed.simulation import chaos


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_random_schedules(first):
    for seed in range(first, first + 25):
        assert chaos._failure(seed, None, {}) is None, f"daa simulate --chaos --seed {seed}"


def test_an_ap_that_dies_once_the_moves_are_ordered_counts_in_the_held_maximum():
    assert chaos._failure(14503, None, {}) is None


def test_a_restarted_client_ignores_an_invitation_to_its_former_self():
    config = AgentConfig(role="client", name="c", aps=("east", "west"), links={"east": Link(0.1, 1.0)})
    client = Client(config, 2, 0.0)
    client.receive(0.0, "ap:east", Invite(epoch=5, generation=1, aps=("east", "west"), ids=(0, 1)))
    assert (client.epoch, client.outbox) == (None, [])
    client.receive(0.0, "ap:east", Invite(epoch=6, generation=1, aps=("east",), ids=(0,)))
    assert client.epoch.number == 6


def count_an_incomplete_round(patch):
    patch.setattr(
        LeaderEpoch, "_all_counted", lambda self, rows: sum(row.asked - row.answered for row in rows) <= 1
    )


def accept_a_stale_epoch(patch):
    on_invite = Client._on_invite

    def forgetful(self, now, sender, invite):
        self._latest_epoch = 0
        on_invite(self, now, sender, invite._replace(generation=self.generation))

    patch.setattr(Client, "_on_invite", forgetful)
    patch.setattr("agents.client.machine.InvalidMessageError", daa.RunError)


def count_a_late_vote(patch):
    on_reply = ApEpoch.on_reply

    def credulous(self, now, client, reply):
        on_reply(self, now, client, reply._replace(step=self.phase.step) if type(reply) is Vote else reply)

    patch.setattr(ApEpoch, "on_reply", credulous)


def keep_an_epoch_after_losing_an_ap(patch):
    renew = Client._renew

    def stubborn(self, now):
        epoch, generation = self.epoch, self.generation
        renew(self, now)
        if epoch is not None and not epoch.committed:
            self.epoch, self.generation = epoch, generation

    patch.setattr(Client, "_renew", stubborn)


def overstate_the_bound(patch):
    bound = Search.bound.fget
    patch.setattr(Search, "bound", property(lambda self: 1.001 * bound(self)))


def commit_a_client_to_two_aps(patch):
    patch.setattr(Ledger, "plan", lambda self: range(len(self._sets)))


def go_by_a_hello_without_comparing_tokens(patch):
    patch.setattr("coordinator.epoch.disputes", lambda rows: ())


def never_notice_a_dead_peer(patch):
    expire = PeerExpiry.expire
    patch.setattr(PeerExpiry, "expire", lambda self, now: expire(self, now)[:0])


def miss_that_a_client_has_moved(patch):
    on_hello = ClientTable.on_hello

    def deaf(self, now, sender, hello):
        known = self.get(sender)
        on_hello(self, now, sender, hello._replace(home=known.hello.home) if known else hello)

    patch.setattr(ClientTable, "on_hello", deaf)


def count_a_silent_client_as_no_load(patch):
    load = ClientRecord.load.fget
    patch.setattr(ClientRecord, "load", property(lambda self: 0.0 if self.state is SILENT else load(self)))


def move_the_others_whoever_stays(patch):
    patch.setattr("coordinator.epoch.judge", lambda *given: judge(*given[:3], None))


def end_a_commit_without_a_slow_mover(patch):
    patch.setattr(Committing, "must_wait", False)


def void_the_epoch_when_a_client_comes_or_goes(patch):
    note = AccessPoint._note_turnover

    def as_version_1_did(self, now):
        if self.clients.turnover and self.epoch and self.epoch.searching:
            self._void_epoch(now)
        note(self, now)

    patch.setattr(AccessPoint, "_note_turnover", as_version_1_did)


def void_the_epoch_when_an_ap_is_lost(patch):
    patch.setattr(LeaderEpoch, "outlasts", lambda self, lost: False)


def let_a_dead_leaders_epoch_go(patch):
    patch.setattr(Leader, "inherit", lambda self, *epoch: None)


def wait_for_a_client_that_has_gone(patch):
    patch.setattr(PendingReplies, "called_at_least", lambda self, times: [])
    patch.setattr(ApEpoch, "on_dropout", lambda self, now, client: None)


@pytest.mark.parametrize(
    ("plant", "symptom"),
    [
        (count_an_incomplete_round, "counted without every client's vote"),
        (accept_a_stale_epoch, "acted in an old epoch"),
        (count_a_late_vote, "not voted|without every client's vote"),
        (keep_an_epoch_after_losing_an_ap, "stayed in an epoch after its APs changed"),
        (overstate_the_bound, "its prices give"),
        (commit_a_client_to_two_aps, "two APs claimed"),
        (go_by_a_hello_without_comparing_tokens, "shares of the exchange do not fit"),
        (never_notice_a_dead_peer, "no progress"),
        (miss_that_a_client_has_moved, "no progress"),
        (count_a_silent_client_as_no_load, "a commit left out a client that holds"),
        (move_the_others_whoever_stays, "a commit raised the maximum"),
        (end_a_commit_without_a_slow_mover, "a commit left out a client that holds"),
        (void_the_epoch_when_a_client_comes_or_goes, "clients that came or went voided epoch"),
        (void_the_epoch_when_an_ap_is_lost, "one AP's failure voided epoch"),
        (let_a_dead_leaders_epoch_go, "one AP's failure voided epoch"),
        (wait_for_a_client_that_has_gone, "clients that came or went stalled an epoch"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_planted_bug_is_caught(monkeypatch, plant, symptom):
    plant(monkeypatch)
    # To save time, the search starts at a seed that has caught the bug.
    first = {
        accept_a_stale_epoch: 43,
        count_a_late_vote: 55,
        keep_an_epoch_after_losing_an_ap: 9,
        move_the_others_whoever_stays: 50,
        let_a_dead_leaders_epoch_go: 60,
    }.get(plant, 0)
    failures = (chaos._failure(seed % 300, None, {}) or "" for seed in range(first, first + 300))
    assert any(part in failure for failure in failures for part in symptom.split("|"))


def test_a_failure_prints_a_command_that_replays_it(monkeypatch, capsys):
    overstate_the_bound(monkeypatch)
    assert main(["simulate", "--chaos", "--topology", "ring", "--seed=4"]) == 1
    first = capsys.readouterr().err
    command = shlex.split(first.partition("replay it with: ")[2])
    assert command == ["daa", "simulate", "--seed", "4", "--chaos", "--topology", "ring"]
    assert main(command[1:]) == 1
    assert capsys.readouterr().err == first


def test_a_seed_gives_the_same_run_in_any_interpreter():
    command = [sys.executable, "-m", "daa", "simulate", "--chaos", "--seed", "11", "--json"]
    outputs = {subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": salt}) for salt in "123"}
    assert len(outputs) == 1


def test_many_runs_from_the_command(capsys):
    assert main(["simulate", "--chaos", "--runs", "4", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"format": 1, "runs": 4, "failures": []}
