"""The two files that people type: the rig, which says what is on the bench, and the protocol."""

from daq.config._instruments import (
    BathSettings,
    BridgeSettings,
    HeaterSettings,
    InstrumentSettings,
    SensorSettings,
    SwitchSettings,
)
from daq.config._loading import ConfigFile, load_protocol, load_rig, load_stored
from daq.config._mqtt import Mqtt
from daq.config._rig import BATH_DISPLAY, Alerts, Rig, Thermometer
from daq.config._simulation import parse_fault

__all__ = [
    "BATH_DISPLAY",
    "Alerts",
    "BathSettings",
    "BridgeSettings",
    "ConfigFile",
    "HeaterSettings",
    "InstrumentSettings",
    "Mqtt",
    "Rig",
    "SensorSettings",
    "SwitchSettings",
    "Thermometer",
    "load_protocol",
    "load_rig",
    "load_stored",
    "parse_fault",
]
