"""A damaged role is mended from the page, whatever is wrong with it."""

from homeassistant.helpers import issue_registry as ir
import pytest

from tests.flows.dialog import roles

from .support import export, take

MEND = {"damage": None}


async def damage_shown(client):
    [table] = (await client.subscribe("subscribe"))()
    rows = table["buses"][0]["boards"][0]["rows"]
    return {r["key"]: r["cells"]["damage"] for r in rows if "damage" in r["cells"]}


@pytest.mark.parametrize(
    ("key", "stored", "shown", "mended"),
    [
        (
            "relay_1",
            {"role": "switch", "name": "Pump", "max_on_time": "x"},
            '{"max_on_time": "x"}',
            {"relay_1": {"role": "switch", "name": "Pump"}},
        ),
        ("relay_1", {"role": "teleport"}, '{"role": "teleport"}', {}),
        ("relay_1", {"role": "button"}, '{"role": "button"}', {}),
        ("relay_1", 7, "7", {}),
        ("relay_99", {"role": "light"}, '{"role": "light"}', {}),
        ("nonsense", {"role": "unused"}, '{"role": "unused"}', {}),
    ],
)
async def test_what_cannot_be_read_is_shown_and_dropped(
    rig, connect, key, stored, shown, mended
):
    unit = rig.board(channels={key: stored})
    await rig.start()
    client = connect()
    assert await damage_shown(client) == {key: shown}
    assert (await take(rig, await export(rig)))["changes"] == []

    report = await client.edit(unit, {key: MEND}, before={"damage": shown})

    assert [change["columns"] for change in report["changes"]] == [["damage"]]
    assert roles(unit) == mended
    assert await damage_shown(client) == {}
    assert not ir.async_get(rig.hass).issues


async def test_a_role_that_is_still_unfit_is_refused(rig, connect):
    cover = {"role": "cover", "close_relay": 99, "open_time": 5, "close_time": 5}
    unit = rig.board(channels={"relay_1": cover, "relay_99": {"role": "light"}})
    await rig.start()
    client = connect()

    for key, cells, column in (
        ("relay_1", MEND, "close_relay"),
        ("relay_99", {"role": "switch"}, "role"),
    ):
        report = await client.edit(unit, {key: cells})
        assert [fault["column"] for fault in report["faults"]] == [column]

    assert (await client.edit(unit, {"relay_1": {"close_relay": 2}}))["is_saved"]
    assert await damage_shown(client) == {"relay_99": '{"role": "light"}'}


async def test_a_board_whose_roles_are_all_unreadable(rig, connect):
    unit = rig.board(channels="oops")
    await rig.start()
    client = connect()
    damaged = await damage_shown(client)
    assert {"relay_1", "relay_8", "input_8"} <= damaged.keys()

    assert (await client.edit(unit, {"relay_1": {"role": "light"}}))["is_saved"]
    rest = await damage_shown(client)
    assert rest.keys() == damaged.keys() - {"relay_1"}
    assert (await client.edit(unit, dict.fromkeys(rest, MEND)))["is_saved"]

    assert roles(unit) == {"relay_1": {"role": "light"}}
    assert not ir.async_get(rig.hass).issues


@pytest.mark.parametrize("channels", [{"relay_1": {"role": "teleport"}}, "oops"])
@pytest.mark.parametrize("column", ["name", "area"])
async def test_what_a_damaged_row_cannot_keep_is_refused(
    rig, connect, channels, column
):
    unit = rig.board(channels=channels)
    await rig.start()

    report = await connect().edit(unit, {"relay_1": {column: "Yard"}})

    assert [fault["key"] for fault in report["faults"]] == ["mend_first"]
