"""Scenarios: the wall buttons of a whole house on one line."""

import asyncio
from collections.abc import Sequence
from statistics import median
from typing import Any

from .. import reference_house
from ..flows import scanning
from ..reference_house import BUTTON_BOARD, BUTTONS, LIGHTS
from ..simulation import Board, Line
from . import wire
from .commands import by_scene
from .edges import PRESS_SPACING, delays, press, presses_seen
from .figures import Figure
from .resources import SETTLING, at_rest
from .run import Run
from .site import Site

_HOUSE = "The house"
# Far from a multiple of the house's cycle, so that the scenes sweep it.
_SCENE_SPACING = 2.0309
_LIGHT_SPACING = 0.7309
# Each light's write shifts the cycle, which could then fall into step with presses
# that are evenly spaced. This is about three cycles.
_LIGHT_JITTER = 0.3


def house_line(name: str, *more: dict[str, Any], baudrate: int = 9600) -> Line:
    """Return the reference house, with any further boards."""
    boards = reference_house.BOARDS | {f"More {n}": b for n, b in enumerate(more)}
    return Line(name, [Board(*each) for each in boards.items()], baudrate=baudrate)


def button_board(boards: Sequence[Board]) -> Board:
    """Return its board with thirty wall buttons."""
    return next(board for board in boards if board.title == BUTTON_BOARD)


async def _seen(
    site: Site, boards: Sequence[Board], count: int, milliseconds: int
) -> int:
    return await presses_seen(
        site, button_board(boards), count, milliseconds / 1000, BUTTONS
    )


def _presses(
    what: str, milliseconds: int, count: int, seen: Sequence[int], share: float = 1
) -> Figure:
    return Figure(
        work=f"{what}: presses of {milliseconds} ms seen, of {count}",
        unit="",
        **_ours_and_core(seen),
        target=share * count,
        more_is_better=True,
    )


def _ours_and_core(values: Sequence[float]) -> dict[str, Any]:
    return dict(zip(("ours", "core"), values, strict=False))


async def house(run: Run) -> None:
    """Count the presses in a house at rest, and time one to its light."""
    line = house_line("House")
    async with run.both(line) as sites, sites[0].running(line):
        run.figures += await rows_at_rest(run, _HOUSE, sites)
        run.figures += await rows_of_a_light(run, _HOUSE, sites)


async def rows_at_rest(run: Run, title: str, sites: Sequence[Site]) -> list[Figure]:
    """Measure the CPU and the presses of our house, and of core's if that follows."""
    count = run.size(500)
    await asyncio.sleep(SETTLING)
    cpu = await asyncio.gather(*(at_rest(s, run.size(30)) for s in sites))
    seen = await asyncio.gather(*(_seen(s, s.boards, count, 120) for s in sites))
    return [
        _presses(f"{title} at rest", 120, count, seen),
        Figure(
            work=f"{title} at rest: CPU, share of a core",
            unit="%",
            **_ours_and_core([share for share, _ in cpu]),
            target=0.04,
        ),
    ]


async def rows_of_a_light(run: Run, title: str, sites: Sequence[Site]) -> list[Figure]:
    """Time a press to its light, in the same houses."""
    # Core needs longer presses to see them.
    presses = ((run.size(250), 0.15), (run.size(15), 1.5))
    medians = [
        median(await _press_to_light(site, *each))
        for site, each in zip(sites, presses, strict=False)
    ]
    reply = wire.TURNAROUND + wire.sending(wire.bits_reply(32))
    cycle = 3 * wire.input_read() + wire.input_read(inputs=32)
    limit = cycle / 2 + reply + wire.gap() + wire.call_to_relay()
    return [
        Figure(
            work=f"{title}: press to light through an automation, median",
            **_ours_and_core(medians),
            limit=limit,
            target=1.15 * limit,
            rule="1.15 \N{MULTIPLICATION SIGN} limit",
        )
    ]


async def _press_to_light(site: Site, count: int, seconds: float) -> list[float]:
    lights, buttons, channels = site.boards[0], button_board(site.boards), LIGHTS[:8]
    await site.add_toggles(buttons, lights, channels, not_to=["off", "unavailable"])
    presses = await press(
        site,
        buttons,
        count,
        seconds,
        spacing=seconds + _LIGHT_SPACING,
        jitter=_LIGHT_JITTER,
        channels=channels,
    )
    moves = await site.simulation.records(lights, "moves")
    return [
        delay
        for channel, edges in presses.items()
        for delay in delays(
            edges, [(move["time"], True) for move in moves if move["relay"] == channel]
        )
    ]


async def house_in_use(run: Run) -> None:
    """Count the presses in that house during scenes, and during a scan."""
    line = house_line("Busy")
    async with run.both(line) as sites, sites[0].running(line):
        run.figures += await rows_in_use(run, _HOUSE, sites)


async def rows_in_use(run: Run, title: str, sites: Sequence[Site]) -> list[Figure]:
    """Measure our house during scenes and a scan, and core's during the scenes."""
    ours, count = sites[0], run.size(200)
    scenes = 2 * round(count * PRESS_SPACING / _SCENE_SPACING / 2 + 1)
    for site in sites:
        # The first write also shows the order of the board's bytes.
        await site.api.call(
            "switch.turn_on", entity_id=site.entity(site.boards[0], "relay_22")
        )
    async with asyncio.TaskGroup() as group:
        seen = [group.create_task(_seen(s, s.boards, count, 120)) for s in sites]
        times = [
            group.create_task(by_scene(s, scenes, LIGHTS, _SCENE_SPACING))
            for s in sites
        ]
    async with scanning(ours.api, ours.lines[0].entry_id):
        short = await _seen(ours, ours.boards, 2 * count, 120)
        longer = await _seen(ours, ours.boards, 2 * count, 200)
    in_scenes = [each.result() for each in seen]
    return [
        _presses(f"{title} during all-off and all-on", 120, count, in_scenes),
        Figure(
            work=f"{title}: a scene of 21 lights, until the last moves, worst",
            **_ours_and_core([max(each.result()[1]) for each in times]),
            limit=wire.sending(12) + wire.gap(),
            target=0.3,
        ),
        _presses(f"{title} during a scan", 120, 2 * count, [short], 0.95),
        _presses(f"{title} during a scan", 200, 2 * count, [longer]),
    ]


async def other_houses(run: Run) -> None:
    """Count the presses with two more boards of contacts, and at 38400 baud."""
    more = map(reference_house.contacts, (7, 8))
    cases = [
        ("with two more boards of contacts", 150, house_line("Larger", *more)),
        ("at 38400", 60, house_line("Faster", baudrate=38400)),
    ]
    count = run.size(500)
    async with run.ours(*(line for *_, line in cases)) as site:
        for when, milliseconds, line in cases:
            async with site.running(line):
                await asyncio.sleep(SETTLING)
                seen = await _seen(site, line.boards, count, milliseconds)
            run.figures.append(
                _presses(f"{_HOUSE} {when}", milliseconds, count, [seen])
            )
