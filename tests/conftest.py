import pytest
from hypothesis import settings

pytest.register_assert_rewrite("tests.support")

from tests.support import Mosquitto, shorten  # noqa: E402

pytest_plugins = ["daq.testing"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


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
