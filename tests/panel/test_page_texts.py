"""The page's texts are all there, and none is left over."""

import re

from custom_components.relay_io.editing.decoding import ENCODINGS
from custom_components.relay_io.fieldbus import ROLE_CONFIGS, settings
from custom_components.relay_io.fieldbus.protocols.modbus import OPERATIONS
from tests.test_translations import EN, PANEL, ROOT

SOURCES = [
    path.read_text("utf-8")
    for folder in ("panel", "editing", "takeover")
    for path in (ROOT / folder).rglob("*.[jp][sy]")
]
# The keys that are put together.
BUILT = {
    "encoding": " ".join(ENCODINGS),
    "column": "board channel terminal state name area role controls entity_id "
    "model address",
    "state": "on off unknown online offline planned",
    "filter": "all relays inputs analog used free changed",
    "resets": "mode relay_mode power_on_state safe_state pulse_output "
    "input_mode input_effect power_on_mode",
    "standalone": "works fallback could rewired unable no",
    "step": "reading switching timing press hold release mode",
    "finding": "reply_time relay_switches read_lag byte_order timer_works "
    "timer_blocks_writes write_ends_timer timer_restarts pulse_output_repeats "
    "input_works input_moves_relay joint_read counter_counts sends_events "
    "latch_holds latch_clears mode_numbers",
    "start": "opening closing",
    "frames": "all writes errors",
    "error": "timeout garbled exception not_sent dropped",
    "outage": "timeout garbled other_board link_down port_missing port_busy "
    "connection_refused set_aside",
    "learned": "pause gateway_timeout copies hangs_up odd_header echoes "
    "coil_order own_address joint_read_agrees tells_version "
    "lacks_function_5 lacks_function_6",
    "operation": " ".join(["read", "write", "events", *OPERATIONS.values()]),
}


def test_each_type_of_setting_has_one_entry_that_no_other_file_knows():
    page = {
        path.name: path.read_text("utf-8")
        for path in (ROOT / "panel/page").glob("*.js")
    }
    entries = page.pop("fields.js").partition("const TYPES")[2].partition("};")[0]

    assert set(re.findall(r"^  (\w+): ", entries, re.MULTILINE)) >= {
        declared.type.describe(settings.Vocabulary())["type"]
        for role in ROLE_CONFIGS.values()
        for declared in role.settings().values()
    }
    assert [name for name, code in page.items() if "field.type" in code] == []


def test_texts_and_code_agree():
    code = "\n".join(SOURCES)
    calls = re.findall(r'\bt\(\s*(?:[^"()]*\? )?"(\w+)"(?: : "(\w+)")?', code)
    used = {key for keys in calls for key in keys if key}
    used |= {*re.findall(r'page\["(\w+)"\]', code), "monitor", "saving", "checking"}
    used |= {f"{stem}_{end}" for stem, ends in BUILT.items() for end in ends.split()}

    assert PANEL["page"].keys() - used == set()
    assert used - PANEL["page"].keys() - EN["common"].keys() == set()
