"""Shows Home Assistant's log beside a test that fails."""

import pytest


@pytest.fixture(autouse=True)
def print_logs(tmp_path):
    yield
    for log in tmp_path.rglob("console.log"):
        print(log.read_text(errors="replace"))  # noqa: T201
