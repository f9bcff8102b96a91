"""Every model against every device that the simulator has."""

import pytest

from custom_components.relay_io.fieldbus import MODELS, Framing
from custom_components.relay_io.fieldbus.boards.fitting import find_misfit
from custom_components.relay_io.fieldbus.boards.probing import Probe
from simulator import MODELS as SIMULATED, create_board
from simulator.boards.modbus import ModbusBoard
from simulator.framing import unwrap

DEVICES = [name for name, kind in SIMULATED.items() if issubclass(kind, ModbusBoard)]
# Those that pass for the model, with its default counts.
ALIKE = {
    "dam0808ta": "dam generic_modbus",
    "dam": "dam0808ta damt3232m generic_modbus",
    "waveshare_relay": "generic_modbus",
    "r421a08": "r421b16",
    "23io_coils": "generic_modbus",
    "ebyte": "generic_modbus",
    "adam_6060": "adam_6050",
    "zhongsheng": "generic_modbus",
    # It is whatever has eight coils from 0.
    "generic_modbus": "23io_coils adam_6050 dam dam0808ta damt3232m wago_750 "
    "waveshare_relay zhongsheng",
}


async def fits(model, device):
    board = create_board(device, 1)

    async def ask(request):
        assert not request.writes
        frame = request.frame()
        reply, _ = board.hear(frame, unwrap(frame, "tcp"), "tcp") or (None, None)
        found = reply and request.find(reply)
        return found.payload if found and found.refusal is None else None

    driver = MODELS[model].build(Framing.TCP, {"address": 1})
    misfit = await find_misfit(MODELS[model], driver, Probe(ask, Framing.TCP, 1))
    board.power_off()
    return misfit is None


@pytest.mark.parametrize("model", [m for m in MODELS if m in DEVICES])
async def test_a_model_fits_only_itself_and_its_like(model):
    fitting = {device for device in DEVICES if await fits(model, device)}

    assert fitting == {model, *ALIKE.get(model, "").split()}
