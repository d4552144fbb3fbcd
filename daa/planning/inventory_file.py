"""The inventory with the advised channels and powers, which reads back as the network that was planned."""

from collections.abc import Iterator

from common.model.channel import Channel
from daa.files import as_text, csv_text
from daa.inputs.site.inventory import OwnAp
from daa.planning.site import Site, Tuning

_TITLES = (
    "ap",
    "radio",
    "device",
    "channel",
    "band",
    "width_mhz",
    "power_db",
    "background",
    "x",
    "y",
    "floor",
)
_ALWAYS = ("ap", "channel", "power_db")


def inventory_csv(site: Site, tuning: Tuning) -> str:
    rows = [
        dict(zip(_TITLES, _cells(_box_name(site, name, own), own), strict=True))
        for name, own in _radios(site, tuning)
    ]
    if all(row["device"] in ("", row["ap"]) for row in rows):
        rows = [row | {"device": ""} for row in rows]
    titles = [title for title in _TITLES if title in _ALWAYS or any(row[title] for row in rows)]
    return csv_text([titles, *([row[title] for title in titles] for row in rows)])


def _radios(site: Site, tuning: Tuning) -> Iterator[tuple[str, OwnAp]]:
    """A row for each name in the measurements, and then for each radio that only the inventory has."""
    radios = site.measured.radios
    channels = radios.channels | dict(zip(site.aps, tuning.channels, strict=True))
    power_db = radios.power_db | dict(zip(site.aps, tuning.power_db, strict=True))
    # Naming the radios keeps --merge-bssids from joining two that have come to share a channel.
    are_named = bool(radios.parts or site.measured.options.get("merge_bssids"))
    written = {own for ap, found in radios.listed.items() if ap not in site.unidentified for own in found}
    for ap in radios.names:
        own = OwnAp(
            ap,
            are_named,
            channels.get(ap, Channel()),
            radios.background.get(ap),
            power_db.get(ap),
            radios.devices.get(ap, ap * are_named),
            radios.positions.get(ap),
            radios.floors.get(ap, ""),
        )
        yield from ((name, own) for name in radios.parts.get(ap, [ap]) if ap not in site.unidentified)
    yield from (
        (own.name, own) for own in (site.inventory.aps if site.inventory else ()) if own not in written
    )


def _box_name(site: Site, name: str, own: OwnAp) -> str:
    """A box with a radio in each band is listed by its own name, without the band that reading adds."""
    box = name.removesuffix(f" {own.channel.band_ghz or 0:g} GHz")
    return box if site.inventory and len(site.inventory.radios(box)) > 1 else name


def _cells(name: str, own: OwnAp) -> list[str]:
    channel = own.channel
    texts = [name, own.name * own.is_radio, own.device, channel_name(channel)]
    numbers = [
        channel.band_ghz,
        channel.width_mhz,
        own.power_db or 0,
        own.background,
        *(own.position or (None, None)),
    ]
    floor = own.floor if own.floor.removeprefix("-").isdecimal() else as_text(own.floor)
    return [*map(as_text, texts), *("" if n is None else repr(n).removesuffix(".0") for n in numbers), floor]


def channel_name(channel: Channel) -> str:
    """Without its band. At 40 MHz a channel at 2.4 GHz also says on which side its second half is."""
    if channel.band_ghz == 2.4 and channel.width_mhz == 40 and (span := channel.span) and channel.primary_mhz:
        return channel.name + ("+" if span.high_mhz - channel.primary_mhz > 10 else "-")
    return channel.name
