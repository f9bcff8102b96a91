"""The integration as a Python package, installed outside the checkout."""

import json
import os
from pathlib import Path
import subprocess
import sys
import sysconfig
from zipfile import ZipFile

import pytest

from devtools import DOMAIN, INTEGRATION, ROOT
from devtools.simulation import Board, Line

from .support import ready_entity, running

UV = ROOT / ".environments" / "installer" / "bin" / "uv"


def run(*command, **options):
    # A git hook that runs the tests would point git at the real repository.
    env = {k: v for k, v in os.environ.items() if not k.startswith("GIT_")}
    subprocess.run(command, check=True, env=env, **options)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "-t",
        "wheel",
        "-d",
        folder,
        cwd=ROOT,
    )
    (path,) = folder.iterdir()
    return path


@pytest.fixture
def git_url(tmp_path):
    """Commit the working tree to a new repository, so that edits are tested too."""
    repository = tmp_path / "repository"
    run("git", "init", "--quiet", repository)
    git = ("git", "--git-dir", repository / ".git", "--work-tree", ROOT)
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid")
    run(*git, "add", "--all", cwd=ROOT)
    run(*git, *author, "commit", "--quiet", "--no-gpg-sign", "--message", "Snapshot")
    return f"git+{repository.as_uri()}"


@pytest.fixture(params=["wheel", "git_url"])
def python(request, tmp_path):
    """Return a Python that has Home Assistant, and the integration as a package."""
    source = request.getfixturevalue(request.param)
    venv = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    packages = Path(sysconfig.get_path("purelib", vars={"base": venv}))
    # Borrowed, which spares a download and a second copy of Home Assistant.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = venv / "bin" / "python"
    install = (UV, "--no-cache", "pip", "install", "--python", python)
    run(*install, "--no-index", "--no-deps", "--no-build-isolation", source, cwd=venv)
    return python


def test_wheel_holds_the_whole_integration_and_nothing_else(wheel):
    expected = {
        path.relative_to(ROOT).as_posix()
        for path in INTEGRATION.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with ZipFile(wheel) as archive:
        assert {n for n in archive.namelist() if ".dist-info/" not in n} == expected


async def test_installed_package_loads_and_runs(tmp_path, python):
    board = Board("Board", {"model": "dam0808ta", "address": 1})
    line = Line("Line", [board])
    async with running(tmp_path, line, components=(), python=python) as started:
        hass, simulation = started
        relay = await ready_entity(hass, board.unique_id("relay_1"))
        await hass.api.call("switch.turn_on", entity_id=relay)
        assert await simulation.relay(board, 1)

        translations = INTEGRATION / "translations"
        for language in {"en"} | {path.stem for path in translations.iterdir()}:
            source = json.loads((translations / f"{language}.json").read_bytes())
            texts = await hass.api.command(
                "frontend/get_translations",
                language=language,
                category="services",
                integration=[DOMAIN],
            )
            served = texts["resources"][f"component.{DOMAIN}.services.flash_on.name"]
            assert served == source["services"]["flash_on"]["name"]

        icons = await hass.api.command(
            "frontend/get_icons", category="services", integration=[DOMAIN]
        )
        assert icons["resources"][DOMAIN]["flash_on"]["service"].startswith("mdi:")
        brand = await hass.api.download(f"/api/brands/integration/{DOMAIN}/icon.png")
        assert brand == (INTEGRATION / "brand" / "icon.png").read_bytes()
    assert hass.warnings() == []
