"""Which controls a board is to carry out itself, and whether it can. Pure.

A control becomes an effect: what the input's closing and its opening do to a relay's
coil. An input with `on_board` wishes for each effect that its board can have. The
settings for those may link other inputs too, as a mode for the whole board does. Each
such linkage must be one that its relay's policy admits, and must not undo a control.
Where it does just what a control does, that control runs on the board as well.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, override

from ..boards.driver import Channel, Driver, Kind, Values
from ..boards.linkages import Effect, Linkage, Move
from ..errors import InvalidSetting
from ..outputs import Duty, Policy
from ..values import text
from .actions import STATES, Action, Control, When
from .base import RoleConfig, read_controls
from .settings import Choice, Vocabulary
from .unused import UnusedConfig

ON_BOARD, FALLBACK = "on_board", "fallback"

_SPELT: dict[str, bool | str] = {"no": False, "yes": True, FALLBACK: FALLBACK}

# By input and relay. None is what no board could do.
type _Effects = dict[tuple[int, int], Effect | None]

# These come when the board has long acted on the start of the press.
LATE = (When.LONG_PRESS, When.DOUBLE_PRESS)


@dataclass(frozen=True)
class OnBoardChoice(Choice):
    """Yes, no, or only while we are silent."""

    options: tuple[str | int, ...] = tuple(_SPELT)
    translation_key: str | None = ON_BOARD

    @override
    def check(self, name: str, value: object) -> None:
        if not isinstance(value, bool) and value != FALLBACK:
            raise InvalidSetting(name, "setting_unfit")

    @override
    def format(self, value: Any, words: Vocabulary) -> str:
        return "yes" if value is True else FALLBACK

    @override
    def describe(self, words: Vocabulary) -> dict[str, Any]:
        no, *labels = (words.label(each, ON_BOARD) for each in _SPELT)
        options = list(zip((True, FALLBACK), labels, strict=True))
        return {"type": "choice", "options": options, "unset": no}

    @override
    def _parse_text(self, name: str, typed: str, words: Vocabulary) -> str | int:
        if (flag := text.flag(typed)) is not None:
            return flag
        return _SPELT[str(super()._parse_text(name, typed, words))]


class OnBoard:
    """One board's."""

    def __init__(
        self,
        driver: Driver,
        configs: Mapping[str, RoleConfig],
        policies: Mapping[int, Policy],
        effects: _Effects | None = None,
    ) -> None:
        """Take the roles, and the policies that they would have without any wish."""
        self._driver, self._configs, self._policies = driver, configs, policies
        self._effects = _effects_of(configs, policies) if effects is None else effects
        # By the key of the input whose wish cannot be met. Then no wish is.
        self.faults: dict[str, InvalidSetting] = {}
        self.wishes: list[Linkage] = []
        for number in driver.channels(Kind.INPUT):
            key = Kind.INPUT.key(number)
            try:
                if choice := getattr(configs.get(key), ON_BOARD, False):
                    self._wish(number, is_fallback=choice == FALLBACK)
            except InvalidSetting as fault:
                self.faults[key] = fault
        if self.faults:
            self.wishes = []
        # All that those wishes lead to.
        self.linkages = self._linkages_for(self.wishes)

    def controlled_by(self, relay: int) -> frozenset[int]:
        """Return the inputs whose controls on a relay are ours to carry out."""
        return self._controlled_by(relay, self.linkages)

    def is_control(self, linkage: Linkage) -> bool:
        """Whether a linkage does just what its input's controls do to that relay."""
        effect = self._effects.get((linkage.input, linkage.relay))
        return effect is not None and effect == linkage.effect

    def linked(self, number: int, values: Values) -> list[Linkage]:
        """Return the linkages of an input, on a board with these settings."""
        return [
            linkage
            for relay in self._policies
            for linkage in self._driver.linkages(relay, values)
            if linkage.input == number
        ]

    def would_take(self, number: int, config: RoleConfig) -> bool:
        """Whether an input could have this role, with the others as they are."""
        key = Kind.INPUT.key(number)
        effects = {at: each for at, each in self._effects.items() if at[0] != number}
        effects |= _effects_of({key: config}, self._policies)
        configs = {**self._configs, key: config}
        return not OnBoard(self._driver, configs, self._policies, effects).faults

    def _wish(self, number: int, *, is_fallback: bool) -> None:
        wishes = [
            Linkage(number, relay, effect, is_fallback)
            for (each, relay), effect in self._effects.items()
            if each == number and effect is not None
        ]
        if not (able := list(filter(self._is_possible, wishes))):
            raise self._why_not(number, wishes)
        if self._driver.settings_for([*self.wishes, *able], {}) is None:
            raise InvalidSetting(ON_BOARD, "on_board_clash")
        linkages = self._linkages_for([*self.wishes, *able])
        for linkage in linkages:
            self._check(linkage, linkages)
        self.wishes += able

    def _is_possible(self, wish: Linkage) -> bool:
        return self._driver.settings_for([wish], {}) is not None

    def _why_not(self, number: int, wishes: list[Linkage]) -> InvalidSetting:
        if not (choices := choices_on(self._driver, number)):
            return InvalidSetting(ON_BOARD, "on_board_unable")
        if any(self._is_possible(each._replace(is_fallback=False)) for each in wishes):
            return InvalidSetting(ON_BOARD, "on_board_no_fallback")
        config = self._configs[Kind.INPUT.key(number)]
        if _is_filtered(config):
            return InvalidSetting(ON_BOARD, "on_board_filtered")
        for wish in wishes:
            if self._is_possible(wish._replace(input=wish.relay, is_fallback=False)):
                return InvalidSetting(ON_BOARD, "on_board_rewire", relay=wish.relay)
        if FALLBACK in choices:
            return InvalidSetting(ON_BOARD, "on_board_own_relays")
        return InvalidSetting(ON_BOARD, "on_board_own_number", relay=number)

    def _check(self, linkage: Linkage, linkages: list[Linkage]) -> None:
        number, relay = linkage.input, linkage.relay
        policy = replace(
            self._policies[relay], controlled_by=self._controlled_by(relay, linkages)
        )
        refusal = policy.refusal_of(linkage)
        # No timer would end it, just when we are not there.
        is_unguarded = policy.fail_safe and linkage.may_start(
            inverted=bool(policy.inverted)
        )
        config = self._configs.get(Kind.INPUT.key(number))
        is_wired = not isinstance(
            self._configs.get(Kind.RELAY.key(relay)), UnusedConfig
        )
        if refusal == "mode_would_drive_relay" or is_unguarded:
            raise InvalidSetting(
                ON_BOARD, "on_board_guarded", input=number, relay=relay
            )
        if refusal:
            raise InvalidSetting(ON_BOARD, "on_board_undoes", input=number, relay=relay)
        has_role = is_wired and Kind.RELAY.key(relay) in self._configs
        if linkage.overrides and (
            policy.controlled_by or (has_role and not self.is_control(linkage))
        ):
            raise InvalidSetting(ON_BOARD, "on_board_holds", input=number, relay=relay)
        if config and config.is_sensor and is_wired and not self.is_control(linkage):
            raise InvalidSetting(ON_BOARD, "on_board_sensor", input=number, relay=relay)

    def _linkages_for(self, wishes: list[Linkage]) -> list[Linkage]:
        settings = self._driver.settings_for(wishes, {}) or {}
        return [
            linkage
            for relay in (self._policies if settings else ())
            for linkage in self._driver.linkages(relay, settings)
        ]

    def _controlled_by(self, relay: int, linkages: list[Linkage]) -> frozenset[int]:
        carried = {e.input for e in linkages if e.relay == relay and self.is_control(e)}
        return frozenset({n for n, each in self._effects if each == relay} - carried)


def choices_on(driver: Driver, number: int) -> list[bool | str]:
    """Return the values of `on_board` that an input of a board can have at all."""
    relay = min(number, driver.spec.relays)
    return [
        choice
        for choice in (True, FALLBACK)
        if relay
        and driver.settings_for(
            [Linkage(number, relay, Effect(Move.TOGGLE), choice == FALLBACK)], {}
        )
    ]


def _effects_of(
    configs: Mapping[str, RoleConfig], policies: Mapping[int, Policy]
) -> _Effects:
    return {
        (Channel.parse(key).number, relay): effect
        for key, config in configs.items()
        for relay, effect in _effects_of_input(config, policies)
    }


def _effects_of_input(
    config: RoleConfig, policies: Mapping[int, Policy]
) -> Iterator[tuple[int, Effect | None]]:
    """Yield each relay of its own board that an input's controls work, and how."""
    controls = [
        control
        for control in read_controls(getattr(config, "controls", None))
        # A long press may switch off what the board has switched at its start.
        if control.do is not Action.TURN_OFF or control.when not in LATE
    ]
    named = {target for control in controls for target in control.targets}
    for relay, policy in policies.items() if named else ():
        if (key := Kind.RELAY.key(relay)) not in named:
            continue
        own = [control for control in controls if key in control.targets]
        starts, ends = (
            [_move(each, policy) for each in own if each.when in (*whens, When.CHANGE)]
            for whens in ((When.PRESS, When.ACTIVE, *LATE), (When.INACTIVE,))
        )
        is_plain = policy.duty is Duty.FREE and not _is_filtered(config)
        is_single = max(len(starts), len(ends)) < 2
        if is_plain and is_single and None not in (*starts, *ends):
            moves = [next(iter(each), None) or Move.NONE for each in (starts, ends)]
            yield relay, Effect(*moves[:: -1 if getattr(config, "invert", 0) else 1])
        else:
            yield relay, None


def _is_filtered(config: RoleConfig) -> bool:
    return bool(getattr(config, "debounce", 0) or getattr(config, "release_delay", 0))


def _move(control: Control, policy: Policy) -> Move | None:
    if control.when in LATE:
        return None
    if (on := STATES.get(control.do)) is not None:
        return Move.ON if on is not bool(policy.inverted) else Move.OFF
    # Several targets are toggled as one, which takes a look at them all.
    is_toggle = control.do is Action.TOGGLE and len(control.targets) == 1
    return Move.TOGGLE if is_toggle else None
