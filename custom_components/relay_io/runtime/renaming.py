"""Has the roles that name an entity follow a change of its id."""

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..fieldbus import CHANNELS
from .config import read_boards


@callback
def async_follow_renamings(hass: HomeAssistant) -> None:
    """Do so from now on, also for buses that are not running."""

    @callback
    def is_renaming(data: er.EventEntityRegistryUpdatedData) -> bool:
        return "old_entity_id" in data

    @callback
    def follow(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        if event.data["action"] == "update":
            _rename(hass, event.data["old_entity_id"], event.data["entity_id"])

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, follow, is_renaming)


def _rename(hass: HomeAssistant, old: str, new: str) -> None:
    for entry in hass.config_entries.async_entries(DOMAIN):
        # An import renames hundreds, so a bus is read only if it may name this one.
        if not any(old in str(board.data) for board in entry.subentries.values()):
            continue
        for board_id, config in read_boards(entry).configs.items():
            table, board = config.roles, entry.subentries[board_id]
            renamed = {
                key: role.rewritten(
                    table.values_of(key), lambda named: new if named == old else named
                )
                for key, role in table.configs.items()
            }
            if (stored := table.stored | renamed) != table.stored:
                data = {**board.data, CHANNELS: stored}
                hass.config_entries.async_update_subentry(entry, board, data=data)
