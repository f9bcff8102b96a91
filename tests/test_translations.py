"""Keeps the translations in step with each other and with the code."""

import ast
from collections import defaultdict
from dataclasses import dataclass
import json
from pathlib import Path
import re
from string import Formatter

from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.util.yaml import load_yaml_dict
import pytest

from custom_components import relay_io
from custom_components.relay_io.config_flow import BusOptionsFlow, RelayIoConfigFlow
from custom_components.relay_io.const import DOMAIN
from custom_components.relay_io.fieldbus import ROLE_CONFIGS, Action, When, Why, errors
from custom_components.relay_io.fieldbus.boards.models import MODELS
from custom_components.relay_io.fieldbus.outputs import Duty
from custom_components.relay_io.fieldbus.roles.lock_setting import (
    HELD_STATES,
    IF_UNKNOWN,
)
from custom_components.relay_io.flows.board import BoardFlow
from custom_components.relay_io.flows.board_step import IN_SECTION
from custom_components.relay_io.runtime.issues import ALERTS
from tests.flows import dialog

ROOT = Path(relay_io.__file__).parent
LANGUAGES = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in sorted((ROOT / "translations").glob("*.json"))
}
EN = LANGUAGES["en"]
BOARD = EN["config_subentries"]["board"]
PANEL = EN["config_panel"]
ICONS = json.loads((ROOT / "icons.json").read_text())
SERVICES = load_yaml_dict(ROOT / "services.yaml")
MODULES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
    for path in ROOT.rglob("*.py")
}
CHANNEL_KINDS = {kind for role in ROLE_CONFIGS.values() for kind in role.kinds}
FLOWS = [
    (RelayIoConfigFlow, EN["config"]),
    (BusOptionsFlow, EN["options"]),
    (BoardFlow, BOARD),
]

# Where each call that names an error has its key.
_KEY_ARGUMENT = {
    **{name: 0 for name, value in vars(errors).items() if isinstance(value, type)},
    "InvalidSetting": 1,
    "validation_error": 0,
    "Target": 2,
    "_read": 3,
    "UnsafeSetting": 2,
    "fault": 1,
}
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_ADD_PLACEHOLDERS = ("Target", "_read", "UnsafeSetting", "fault")
_BUS_FORMS = ("config_flow.py", "flows/bus_forms.py")
# Only a form's own reads let a missing reply through as it is.
_ONLY_IN_FORMS = ("no_reply",)
_POLICY = "fieldbus/outputs/policy.py"
_GUEST_PORTS = "fieldbus/guests/ports.py"
_PANEL = (
    *("editing/", "panel/", "fieldbus/roles/", "fieldbus/values/"),
    *("fieldbus/installation/moving.py", "fieldbus/installation/references.py"),
)
_BOARD_FORMS = ("flows/", "editing/board_rules.py", "fieldbus/discovery/")

# Every path that Home Assistant's validator allows, of the kinds that we use.
_KEY = r"[a-z0-9]+([-_]+[a-z0-9]+)*"
_FLOW = (
    r"(step/K/(title|description|submit)"
    r"|step/K/(data|data_description|menu_options|menu_option_descriptions)/K"
    r"|step/K/sections/K/(name|description|(data|data_description)/K)"
    r"|(error|abort|progress|create_entry)/K)"
)
_PATH = re.compile(
    "|".join(
        [
            "common/K",
            "config_panel/K/K",
            "config_panel/roles/K/(label|summary|hint|(data|data_description)/K)",
            f"(config|options|config_subentries/K|issues/K/fix_flow)/{_FLOW}",
            "(config|config_subentries/K)/initiate_flow/(user|reconfigure)",
            "config_subentries/K/entry_type",
            "device/K/name",
            "entity/K/K/(state_attributes/K/)?(name|state/K)",
            "exceptions/K/message",
            "issues/K/(title|description)",
            "selector/K/options/K",
            "services/K/(fields/K/)?(name|description)",
        ]
    ).replace("K", _KEY)
)


def flat(tree, prefix=""):
    """Return a file's texts by their paths."""
    if isinstance(tree, str):
        return {prefix[1:]: tree}
    return {
        path: text
        for key, branch in tree.items()
        for path, text in flat(branch, f"{prefix}/{key}").items()
    }


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def literals(node):
    """Return the texts that an expression can stand for, as far as they are written."""
    match node:
        case ast.Constant(value=str(text)):
            return {text}
        case ast.IfExp():
            return literals(node.body) | literals(node.orelse)
        case ast.JoinedStr(values=[ast.Constant(value=prefix), _]):
            return {prefix + ending for ending in _ENDINGS.get(prefix, ())}
    return set()


# What completes the keys that the code builds.
_ENDINGS = {
    "parity_": "neo",
    "read_": CHANNEL_KINDS,
    "role_": ROLE_CONFIGS,
    "channel_": CHANNEL_KINDS,
    "cannot_read_": CHANNEL_KINDS,
    "cause_": set(Why) - {Why.ACTION},
    "when_": When,
    "do_": Action,
    "control_": ("when", "do", "targets"),
}


def returned(function):
    returns = (node for node in ast.walk(function) if isinstance(node, ast.Return))
    return set().union(*(literals(node.value) for node in returns))


def nodes(*modules):
    for name, tree in MODULES.items():
        if name.startswith(modules or ""):
            yield from ((name, node) for node in ast.walk(tree))


def called(node):
    if isinstance(node, ast.Call):
        return getattr(node.func, "id", None) or getattr(node.func, "attr", None)
    return None


@dataclass(frozen=True)
class Raised:
    module: str
    key: str
    # None where they are added elsewhere.
    placeholders: frozenset | None
    is_setting: bool = False


def raised_errors():
    for error in errors.Unmoved.__subclasses__():
        yield Raised("fieldbus/errors.py", error.cause, frozenset({"relays"}))
    for key in IN_SECTION.values():
        yield Raised("flows/board_step.py", key, frozenset({"field", "low", "high"}))
    yield Raised("takeover/handover.py", "hub_in_the_way", frozenset({"hubs"}))
    for duty in Duty:
        yield Raised(_POLICY, duty.error, frozenset({"relay"}))
    for module, node in nodes():
        name = called(node)
        own = name == "__init__" and module == "fieldbus/errors.py"
        index = 0 if own else _KEY_ARGUMENT.get(name)
        if index is not None and len(node.args) > index:
            given = frozenset(keyword.arg for keyword in node.keywords)
            known = None if name in _ADD_PLACEHOLDERS else given
            for key in literals(node.args[index]):
                yield Raised(module, key, known, name in ("InvalidSetting", "fault"))
        elif isinstance(node, _FUNCTIONS) and node.name.endswith("_cause"):
            for key in returned(node):
                yield Raised(module, key, frozenset({"link"}))
        elif isinstance(node, _FUNCTIONS) and node.name.startswith("refusal"):
            subject = {"thing" if module.startswith("fieldbus/roles/") else "relay"}
            subject |= {"input"} if node.name == "refusal_of" else set()
            for key in returned(node):
                yield Raised(module, key, frozenset(subject))


RAISED = list(raised_errors())


def test_languages():
    assert LANGUAGES.keys() >= {"en", "zh-Hans"}


@pytest.mark.parametrize("language", sorted(LANGUAGES.keys() - {"en"}))
def test_same_keys_and_placeholders_as_english(language):
    english, other = flat(EN), flat(LANGUAGES[language])
    assert {path: placeholders(text) for path, text in other.items()} == {
        path: placeholders(text) for path, text in english.items()
    }
    sentences = [path for path, text in english.items() if text.endswith(".")]
    assert [path for path in sentences if other[path] == english[path]] == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_shape_that_hassfest_demands(language):
    for path, text in flat(LANGUAGES[language]).items():
        assert _PATH.fullmatch(path)
        assert text == text.strip() != "", path
        assert all(name.isidentifier() for name in placeholders(text)), path
        # No HTML, URL or reference. A quote before a brace would escape it.
        assert not re.search(r"<[a-z/]|\w://|\[%|'\{", text), path
    for issue in LANGUAGES[language]["issues"].values():
        assert issue.keys() in ({"title", "description"}, {"title", "fix_flow"})


def test_every_error_has_a_text_where_it_can_show():
    exceptions = {key: text["message"] for key, text in EN["exceptions"].items()}
    for error in RAISED:
        if error.module in _BUS_FORMS:
            texts, added = EN["config"]["error"], set()
        elif error.module in ("sharing/ports.py", _GUEST_PORTS):
            texts, added = EN["options"]["error"], set()
        elif error.module == "editing/role_edit.py":
            texts, added = PANEL["error"], set()
        elif error.is_setting and error.module.startswith(_PANEL):
            texts, added = BOARD["error"] | PANEL["error"], set()
        elif (
            error.is_setting
            or error.module.startswith(_BOARD_FORMS)
            or error.key in _ONLY_IN_FORMS
        ):
            texts, added = BOARD["error"], set()
        else:
            texts, added = exceptions, {"board"}
        assert error.key in texts, error
        if error.placeholders is not None:
            assert placeholders(texts[error.key]) <= error.placeholders | added, error


def test_a_link_that_cannot_be_opened_is_explained_in_the_form():
    causes = {e.key for e in RAISED if e.module == "fieldbus/line/endpoint.py"}
    assert causes
    assert causes <= EN["config"]["error"].keys()


def test_no_error_text_is_unused():
    texts = {*EN["exceptions"], *(key for _, flow in FLOWS for key in flow["error"])}
    texts |= PANEL["error"].keys()
    assert texts - {error.key for error in RAISED} == set()


def test_abort_reasons():
    reasons = {"reconfigure_successful"}
    for _, node in nodes("config_flow.py", "flows/"):
        match node:
            case ast.keyword(arg="reason") | ast.Assign(targets=[ast.Name("reason")]):
                reasons |= literals(node.value)
            case ast.Call(func=ast.Name("AbortFlow")):
                reasons |= literals(node.args[0])
    assert reasons == {*EN["config"]["abort"], *BOARD["abort"]}


def test_phrases():
    used = set()
    for _, node in nodes():
        if isinstance(node, ast.Subscript) and "phrases" in ast.unparse(node.value):
            used |= literals(node.slice)
        elif called(node) == "get" and "phrases" in ast.unparse(node.func):
            used |= literals(node.args[0])
        elif called(node) == "phrase" and len(node.args) > 1:
            used |= literals(node.args[1])
        elif isinstance(node, ast.FunctionDef) and node.name.endswith("_phrase"):
            used |= returned(node)
    page = "".join(path.read_text("utf-8") for path in ROOT.glob("panel/page/*.js"))
    of_page = {key for key in EN["common"] if f'"{key}"' in page}
    of_page |= {
        stem + end for stem in ("when_", "do_", "control_") for end in _ENDINGS[stem]
    }
    assert (used | of_page) ^ EN["common"].keys() == set()


def test_each_role_and_setting_has_its_texts():
    assert PANEL["roles"].keys() == {*ROLE_CONFIGS, "no_role"}
    for role, config in ROLE_CONFIGS.items():
        texts, names = PANEL["roles"][role], config.settings().keys() - {"name"}
        assert texts.keys() >= {"label", "summary"}
        assert texts.get("data", {}).keys() - {"name"} == names
        assert texts.get("data_description", {}).keys() == names


def test_issues():
    keys = {error.key for error in RAISED if error.module == _GUEST_PORTS}
    keys |= {key for _, key in ALERTS.values()}
    for _, node in nodes("runtime/issues.py", "runtime/inspection.py"):
        match node:
            case ast.Assign([ast.Name("key")]):
                keys |= literals(node.value)
            case ast.Call(func=ast.Attribute(attr="async_set")):
                keys |= literals(node.args[1])
            case ast.For(ast.Tuple([ast.Name("key"), _]), ast.Tuple(pairs)):
                keys.update(*(literals(pair.elts[0]) for pair in pairs))
    assert keys == EN["issues"].keys()


@pytest.mark.parametrize(("flow", "texts"), FLOWS)
def test_steps_and_menus(flow, texts):
    prefix = "async_step_"
    methods = {
        name.removeprefix(prefix)
        for base in flow.__mro__
        if base.__module__.startswith(relay_io.__name__)
        for name in vars(base)
        if name.startswith(prefix)
    }
    steps = texts["step"].values()
    options = {option for step in steps for option in step.get("menu_options", ())}
    assert methods == texts["step"].keys() | options
    for step in steps:
        for part in (step, *step.get("sections", {}).values()):
            assert (
                part.get("data", {}).keys() == part.get("data_description", {}).keys()
            )
        described = step.get("menu_option_descriptions", {})
        assert described.keys() <= step.get("menu_options", {}).keys()


async def every_form(rig):
    """Yield each form that has fields, with the texts of its flow."""
    for kind in ("serial", "network"):
        yield EN["config"], await dialog.new_bus(rig, kind)
    yield EN["options"], await dialog.bus_options(rig)
    yield BOARD, await dialog.add_board(rig, "manual")
    for unit in rig.units:
        yield BOARD, await dialog.reconfigure_board(unit, "settings")
        adding = await dialog.add_board(rig, "manual")
        yield BOARD, await adding.submit(model=unit.data["model"])
        replacing = await dialog.reconfigure_board(unit, "replace")
        yield BOARD, await replacing.submit()
    absent = await (await dialog.add_board(rig, "manual")).submit(model="r421a08")
    yield BOARD, await absent.submit(address=99)
    replacing = await (await dialog.reconfigure_board(rig.units[0], "replace")).submit()
    yield BOARD, await replacing.submit(address=99)
    for kind, form in (
        ("serial", {"device": "/dev/none"}),
        ("network", {"host": "::1"}),
    ):
        yield EN["config"], await (await dialog.new_bus(rig, kind)).submit(**form)
    for step in ("address", "line", "replace"):
        yield BOARD, await dialog.reconfigure_board(rig.units[0], step)
    yield BOARD, await dialog.add_board(rig, "bring")
    bringing = await (await dialog.add_board(rig, "bring")).submit(model="r421a08")
    yield BOARD, await bringing.wait()
    yield BOARD, await (await dialog.scan(rig)).choose("add_found")


def labels(step):
    parts = (step, *step.get("sections", {}).values())
    return {name for part in parts for name in part["data"]}


async def test_fields_and_selectors(rig):
    models = ("damt3232m", "waveshare_relay", "generic_modbus", "vdo")
    known = [rig.board(model, address) for address, model in enumerate(models, 2)]
    rig.board("r421a08", 1)
    await rig.start(known, options={"input_interval": 1000})
    del rig.units[-1]

    fields, options = defaultdict(set), defaultdict(set)
    async for texts, form in every_form(rig):
        for top in form.fields.values():
            for field in top.get("schema", [top]):
                assert field["name"] in labels(texts["step"][form.step])
                fields[form.step].add(field["name"])
                select = field["selector"].get("select", {})
                if key := select.get("translation_key"):
                    options[key].update(select["options"])
        form.close()

    # With those of the models that are not on this bus.
    parameters = {name for model in MODELS.values() for name in model.parameters}
    for step in ("board", "settings", "replace_board"):
        fields[step] |= parameters
    fields["line"] |= {"parity", "stopbits"}
    fields["bring_found"].add("address")
    fields["change_model"].add("model")
    assert fields == {
        name: labels(step)
        for _, texts in FLOWS
        for name, step in texts["step"].items()
        if "data" in step
    }
    for config in ROLE_CONFIGS.values():
        for declared in config.settings().values():
            if key := getattr(declared.type, "translation_key", None):
                options[key].update(declared.type.options)
    options |= {"hold": {*HELD_STATES}, "if_unknown": {*IF_UNKNOWN.options}}
    for action in SERVICES.values():
        for field in action.get("fields", {}).values():
            select = field["selector"].get("select", {})
            if key := select.get("translation_key"):
                options[key].update(select["options"])
    options["model"] |= MODELS.keys()
    options["board_port"] |= {"rs485", "rs232"}
    assert options == {key: s["options"].keys() for key, s in EN["selector"].items()}


async def test_entities_devices_and_icons(rig):
    gauge = {"role": "scaled", "signal": "4-20mA", "low": 0, "high": 1}
    roles = {
        "relay_1": {"role": "switch", "locks": [{"by": "input_5", "hold": "stay"}]},
        "relay_2": {"role": "light"},
        "relay_3": {"role": "valve"},
        "relay_4": {"role": "fan", "speed_relays": [4, 5]},
        "relay_6": {"role": "gate", "closed_contact": "input_3"},
        "analog_output_2": {"role": "dimmer", "signal": "0-10V"},
        "input_1": {"role": "button"},
        "input_2": {"role": "button", "multi_press": True, "long_press": True},
        "input_4": {"role": "meter", "pulses_per_unit": 1, "unit": "L"},
        "analog_input_1": gauge,
        "analog_output_1": {"role": "range", "signal": "0-10V"},
    }
    extras = {"damt3232m": {"channels": roles}, "waveshare_relay": {"inputs": 8}}
    for address, model in enumerate(MODELS, 1):
        rig.board(model, address, **extras.get(model, {}))
    await rig.start()

    used = defaultdict(set)
    for entity in er.async_get(rig.hass).entities.values():
        # These exist only for a role, and have the name of its device.
        is_nameless = entity.domain in ("cover", "fan", "light", "valve")
        if entity.translation_key and not is_nameless:
            known = entity.capabilities or {}
            values = known.get("options") or known.get("event_types") or ()
            if entity.translation_key == "locked":
                values = ("on", "off")
            used[entity.domain, entity.translation_key].update(values)
    assert used == {
        (platform, key): set(
            texts.get("state_attributes", {}).get("event_type", texts).get("state", ())
        )
        for platform, entities in EN["entity"].items()
        for key, texts in entities.items()
    }
    icons = {(domain, key) for domain, keys in ICONS["entity"].items() for key in keys}
    assert icons <= used.keys()

    registry = dr.async_get(rig.hass)
    children = dr.async_child_entries_for_config_entry(registry, rig.entry.entry_id)
    assert EN["device"].keys() == CHANNEL_KINDS
    assert len(children) == len(roles)
    assert all(re.fullmatch(r"[A-Z][a-z ]+ \d", child.name) for child in children)


async def test_actions(rig):
    rig.board()
    await rig.start()

    registered = rig.hass.services.async_services_for_domain(DOMAIN)
    assert registered.keys() == SERVICES.keys() == ICONS["services"].keys()
    assert {
        name: set(action.get("fields", ())) for name, action in SERVICES.items()
    } == {name: set(texts.get("fields", ())) for name, texts in EN["services"].items()}
    for action in EN["services"].values():
        for texts in (action, *action.get("fields", {}).values()):
            assert texts.keys() >= {"name", "description"}
