"""The ways in which boards of one model differ, or may differ for all we know."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

type Table = Literal[
    "discrete", "coil", "register", "bits", "input_register", "input_bits"
]


@dataclass(slots=True, kw_only=True)
class Options:
    """Each model overrides some of these defaults.

    docs/development/simulator.md explains them.
    """

    name: str | None = None
    relays: int = 8
    inputs: int = 0
    analog_inputs: int = 0
    analog_outputs: int = 0
    mode: int = 0

    turnaround: float = 0.001
    write_delay: float = 0
    read_lag: float = 0
    clock_error: float = 0
    needs_pause: float = 0
    baudrate: int | None = None
    parity: str | None = None
    stopbits: float | None = None

    remembers_relays: bool = False
    write_cancels_timer: bool = False
    timer_ignores_writes: bool = False
    timer_runs: bool = True
    timer_restarts: bool = True
    address_needs_power_cycle: bool = False
    line_needs_power_cycle: bool = True

    restarts_on: Collection[int] = ()
    restart_delay: float = 0.15
    restart_time: float = 0.3

    # Modbus
    whole_bank_only: bool = False
    bank_size: int | None = None
    silent_on_error: bool = False
    any_unit: bool = False
    lacks: Collection[int] = ()
    acknowledges: Literal["rightly", "wrongly", "never"] = "rightly"

    # Generic Modbus
    first_relay: int = 0
    first_input: int = 0
    first_analog_input: int = 0
    first_analog_output: int = 0
    relay_table: Literal["coil", "register", "bits"] = "coil"
    on_value: int | None = None
    off_value: int | None = None
    reads_as_written: bool = False
    state_table: Table | None = None
    first_state: int | None = None
    state_on: int | None = None
    state_off: int | None = None
    input_table: Table = "discrete"
    analog_table: Literal["input", "holding"] = "input"
    analog_type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    word_order: Literal["high_first", "low_first"] = "high_first"

    # Juying
    dip: int = 0
    address_unset: bool = False
    hides_address: bool = False
    long_ack_quantity: bool = False
    port: Literal["rs232", "rs485"] = "rs485"
    state_registers: Literal["high", "low", "swapped", "absent"] = "high"
    # The manual gives this order, but no numbers.
    mode_numbers: Sequence[str] = (
        *("normal", "follow", "toggle", "interlock"),
        *("paired_follow", "paired_toggle"),
    )

    # Waveshare
    reversed_coils: bool = False
    firmware: int = 300

    # Wiren Board and Ebyte
    model_text: str = ""

    # Wiren Board
    firmware_text: str = "1.20.0"
    has_events: bool = True
    refuses_events: Collection[int] = ()
    repeats_stale: bool = False
    damages_arbitration: bool = False
    events_feed_safe_mode: bool = False

    # DAM-E3025
    version_record: int = 0x20
    record_unit: Literal["byte", "word"] = "byte"
    counter_mask: int = 0
    rising_mask: int = 0
    latch_mask: int = 0
    keeps_latches: bool = False
    pulses_once: bool = False

    # VDO
    ack_mark: Literal[">", "!"] = ">"
