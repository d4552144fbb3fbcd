"""An epoch through the agents' own mathematics, with function calls in place of messages."""

from agents.ap.ledger import Entry, Ledger
from common.model.choice import choose
from common.model.steps import Kind, LoadTerms, Memory, Source, Terms
from coordinator.search.driver import Search
from daa.solver import starting_aps


def client_links(network):
    """For each served client by rank: its links as {position: (utilization, signal)}, pins applied."""
    clients = {}
    for rank, name in enumerate(network.clients):
        links = {
            int(network.link_ap[link]): (float(network.link_utilization[link]), network.link_signal[link])
            for link in range(network.starts[rank], network.starts[rank + 1])
        }
        pinned = {ap: link for ap, link in links.items() if network.aps[ap] == network.pinned.get(name)}
        if links:
            clients[rank] = pinned or links
    return clients


def contention_of(network, ap):
    return {
        network.ap_index[other]: share for other, share in network.contention.get(network.aps[ap], {}).items()
    }


def open_ledgers(network, memories=None):
    held = starting_aps(network)
    entries = [[] for _ in network.aps]
    for rank, links in client_links(network).items():
        strongest = max(links, key=lambda ap: links[ap][1])
        for ap, (utilization, _) in links.items():
            holds = held[network.clients[rank]] == network.aps[ap]
            entries[ap].append(Entry(rank, utilization, tuple(links), holds, ap == strongest))
    memories = memories or [Memory()] * len(entries)
    return entries, [
        Ledger(ap, entries[ap], memories[ap], load, contention_of(network, ap))
        for ap, load in enumerate(network.background_loads.tolist())
    ]


def drive(network, settings, memories=None, stop_after=None):
    """The finished search, the association it commits, and every step with its readings."""
    clients = client_links(network)
    entries, ledgers = open_ledgers(network, memories)
    search = Search(settings, [ledger.summary() for ledger in ledgers])
    log = []
    while True:
        step = search.step
        for ledger, *sources in zip(ledgers, *step.sources, strict=True):
            ledger.draw(*sources)
        if step.kind is Kind.COMMIT:
            break
        if step.kind is Kind.VOTE:
            votes = {rank: _vote(rank, links, step) for rank, links in clients.items()}
            readings = [
                ledger.tally(index for index, entry in enumerate(entries[ap]) if votes[entry.rank] == ap)
                for ap, ledger in enumerate(ledgers)
            ]
        else:
            readings = []
            for members in step.groups:
                group = [Terms(ap, Source.WORKING, Source.KEPT, step.load_terms(ap)) for ap in members]
                readings += exchange(ledgers, step.rule(members[0]), group)
        log.append((step, readings))
        if len(log) == stop_after:
            search.stop()
        search.advance(search.tabulate(readings))
    plans = [(entries[ap][index].rank, ap) for ap, ledger in enumerate(ledgers) for index in ledger.plan()]
    assert sorted(rank for rank, _ in plans) == list(clients), "every client is in exactly one plan"
    return search, {network.clients[rank]: network.aps[ap] for rank, ap in plans}, log


def remembered(network, settings):
    """The association that a first epoch commits, and what each AP then remembers."""
    search, association, _ = drive(network, settings)
    reached = [ap for links in client_links(network).values() for ap in links]
    links = map(reached.count, range(len(network.aps)))
    loads = (network.airtime(network.links_for(association)) + network.background_loads).tolist()
    return association, dict(
        zip(network.aps, map(Memory, search.step.prices.tolist(), loads, links), strict=True)
    )


def plain_group(ledgers, price, weight, target):
    """Terms for APs that do not contend."""
    return [
        Terms(
            ap,
            Source.WORKING,
            Source.KEPT,
            (LoadTerms(ap, 1.0, ledger.report().load, price, weight, target),),
        )
        for ap, ledger in enumerate(ledgers)
    ]


def exchange(ledgers, rule, group):
    members = [ledgers[terms.ap] for terms in group]
    outcomes = members[-1].resolve(rule, group, [ledger.share(group) for ledger in members[:-1]])
    return [ledger.settle(group, outcome) for ledger, outcome in zip(members, outcomes, strict=True)]


def _vote(rank, links, step):
    aps = list(links)
    prices = [float(step.prices[ap]) for ap in aps]
    return aps[choose(aps, [links[ap][0] for ap in aps], prices, rank, float(step.biases[aps[0]]))]
