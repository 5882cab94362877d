import os

import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.support")

from tests.support import Mosquitto, shorten  # noqa: E402

pytest_plugins = ["daq.testing"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


_NICENESS = 15


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests in real time go first, in two lanes. The other workers take a file at a time, the long ones first."""
    lanes = {}
    for item in items:
        lane = None
        if item.get_closest_marker("real_time"):
            lane = "real-time-1" if item.path.parent.name in ("cli", "drivers") else "real-time-2"
        item.add_marker(pytest.mark.xdist_group(lane or f"{item.path.parent.name}-{item.path.stem}"))
        lanes[item] = (not lane, item.path.parent.name not in ("runs", "cli"))
    items.sort(key=lanes.get)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """On a fast clock a short stall looks like a fault, so a worker that is past those tests gives way."""
    if "PYTEST_XDIST_WORKER" in os.environ and hasattr(os, "nice") and not item.get_closest_marker("real_time"):
        os.nice(max(_NICENESS - os.nice(0), 0))


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("THERMODAQ_HOME", str(tmp_path / "home"))


@pytest.fixture
def short_rig(simulated_rig):
    return shorten(simulated_rig)


@pytest.fixture
def mosquitto(tmp_path):
    broker = Mosquitto(tmp_path)
    broker.start()
    yield broker
    broker.stop()
