"""The live page. All that it knows comes over MQTT, so it can run on any machine."""

from daq.dashboard._server import Site, serve

__all__ = ["Site", "serve"]
