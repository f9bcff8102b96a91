"""The two actions of the wiring list. Both are for administrators."""

from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.helpers import config_validation as cv, service
import probatio

from ..const import DOMAIN
from ..errors import validation_error
from ..runtime.coordinator import RelayIoConfigEntry
from . import wiring_list
from .saving import Step, async_edit
from .texts import async_load_texts

ATTR_CSV = "csv"
ATTR_DRY_RUN = "dry_run"
_SHOWN_FAULTS = 10

_EXPORT = probatio.Schema({probatio.Required(ATTR_CONFIG_ENTRY_ID): cv.string})
_IMPORT = _EXPORT.extend(
    {
        probatio.Required(ATTR_CSV): cv.string,
        probatio.Optional(ATTR_DRY_RUN, default=False): cv.boolean,
    }
)


@callback
def async_register_actions(hass: HomeAssistant) -> None:
    """Register them."""
    service.async_register_admin_service(
        hass, DOMAIN, "export_channels", _export, _EXPORT, SupportsResponse.ONLY
    )
    service.async_register_admin_service(
        hass, DOMAIN, "import_channels", _import, _IMPORT, SupportsResponse.OPTIONAL
    )


async def _export(call: ServiceCall) -> ServiceResponse:
    texts = await async_load_texts(call.hass, call.hass.config.language)
    return {ATTR_CSV: await wiring_list.async_export(call.hass, _bus(call), texts)}


async def _import(call: ServiceCall) -> ServiceResponse:
    hass = call.hass
    texts = await async_load_texts(hass, hass.config.language)
    step = Step.REVIEW if call.data[ATTR_DRY_RUN] else Step.SAVE
    entry, fill = _bus(call), await wiring_list.async_read(hass, call.data[ATTR_CSV])
    report = await async_edit(hass, entry, fill, texts, step)
    if report.faults:
        first = report.describe_faults(_SHOWN_FAULTS)
        raise validation_error("import_refused", count=len(report.faults), faults=first)
    return await hass.async_add_executor_job(report.for_action)


def _bus(call: ServiceCall) -> RelayIoConfigEntry:
    entry_id = call.data[ATTR_CONFIG_ENTRY_ID].strip()
    return service.async_get_config_entry(call.hass, DOMAIN, entry_id)
