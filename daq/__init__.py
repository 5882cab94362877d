"""Puts it together: configuration, run engine, safety, store, MQTT and the command line."""

__version__ = "0.1.0"
