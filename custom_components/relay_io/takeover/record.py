"""What was reviewed for a bus, and how the files now differ from what it needs."""

from typing import NamedTuple, TypedDict

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS
from homeassistant.core import HomeAssistant
from homeassistant.helpers.storage import Store

from ..const import CONF_SHARE_WRITES, DOMAIN
from ..flows import bus_forms
from ..runtime.config import share_port_of
from ..runtime.waiting import awaits_takeover
from .hubs import Hub, Item


class OldEntity(TypedDict):
    """How an entity of the YAML is found again."""

    entity_id: str
    unique_id: str | None
    name: str
    # Those of its entry, which may make several entities. Any id is first.
    keys: list[str]
    digest: str
    # A switch's. No role holds it.
    device_class: str | None


class Record(TypedDict):
    """What a bus takes over."""

    # By our unique ids.
    entities: dict[str, OldEntity]
    # The digests of entries that core skips. Left behind, they would come alive.
    repeats: list[str]
    # The names of entries that were last seen other than reviewed.
    changed: list[str]


class Obstacles(NamedTuple):
    """What the files must lose before a bus can start."""

    # The digests of the entries.
    gone: set[str]
    on_its_port: list[Hub]
    # Those elsewhere that have such entries.
    with_its_entities: list[Hub]
    # With any of these names, it needs a new review.
    changed: list[str]


def store_of(hass: HomeAssistant, entry: ConfigEntry) -> Store[Record]:
    """Return where a bus's record is kept."""
    return Store(hass, 1, f"{DOMAIN}.{entry.entry_id}.takeover")


async def async_load_record(hass: HomeAssistant, entry: ConfigEntry) -> Record:
    """Return a bus's record, or an empty one."""
    record = await store_of(hass, entry).async_load()
    return record or Record(entities={}, repeats=[], changed=[])


async def async_find_obstacles(
    hass: HomeAssistant, entry: ConfigEntry, hubs: list[Hub]
) -> Obstacles:
    """Return those among these hubs. A change is remembered until it is undone."""
    record = await async_load_record(hass, entry)
    place = await hass.async_add_executor_job(bus_forms.place_of, entry.data)
    hubs = [hub for hub in hubs if not hub.repeats]
    on_its_port = [hub for hub in hubs if hub.place == place]
    others = [hub for hub in hubs if hub.place != place]
    reviewed = _Reviewed(entry, record)
    if not awaits_takeover(hass, entry):
        back = (item for hub in on_its_port for item in hub.items)
        gone = {item.digest for item in back if item.keys & reviewed.keys}
        return Obstacles(gone, on_its_port, [], [])

    changed, on_shared_port = list[str](), list[str]()
    for hub in hubs:
        port = hub.link and bus_forms.loopback_port_of(hub.link)
        is_shared = bool(port) and port == share_port_of(entry)
        (on_shared_port if is_shared else changed).extend(
            item.name
            for item in hub.items
            if reviewed.is_at_odds(item, is_on_line=is_shared or hub.place == place)
        )
    # Deleting an entry that was changed must not bring its old address back.
    present = {item.digest for hub in on_its_port for item in hub.items}
    if changed != record["changed"] and (changed or reviewed.taken <= present):
        record["changed"] = changed
        await store_of(hass, entry).async_save(record)
    gone = reviewed.taken | reviewed.repeats
    return Obstacles(
        gone,
        on_its_port,
        [h for h in others if any(i.digest in gone for i in (*h.items, *h.skipped))],
        record["changed"] + on_shared_port,
    )


class _Reviewed:
    """A record, less the boards that have been deleted since."""

    def __init__(self, entry: ConfigEntry, record: Record) -> None:
        self.taken, self.keys, self._left = set[str](), set[str](), set[str]()
        for unique_id, old in record["entities"].items():
            if unique_id.startswith(tuple(entry.subentries)):
                self.taken.add(old["digest"])
                self.keys.update(old["keys"])
            else:
                self._left.add(old["digest"])
        self.repeats = {*record["repeats"]} - self._left
        self._units = {board.data[CONF_ADDRESS] for board in entry.subentries.values()}
        self._may_write = entry.options.get(CONF_SHARE_WRITES, False)

    def is_at_odds(self, item: Item, *, is_on_line: bool) -> bool:
        """Whether an entry is a taken one that has changed, or would be shut out."""
        if item.digest in self.repeats | self._left:
            return False
        if is_on_line and item.digest in self.taken:
            return False
        is_shut_out = item.unit in self._units or not self._may_write
        return bool(item.keys & self.keys) or (
            is_on_line and item.writes and is_shut_out
        )
