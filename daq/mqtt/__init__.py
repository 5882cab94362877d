"""Publishes what is stored. Nothing here can hold up a run."""

from daq.mqtt._publisher import Publisher

__all__ = ["Publisher"]
