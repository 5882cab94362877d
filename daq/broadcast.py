"""A rig's presence on MQTT."""

import logging
import socket
from pathlib import Path
from typing import Self

from daq.config import Rig
from daq.engine.interruption import Past
from daq.wiring import Wiring

log = logging.getLogger("daq")


class Broadcast:
    """The rig's MQTT publisher, if it has one, for as long as the block lasts."""

    def __init__(self, rig: Rig, wiring: Wiring) -> None:
        self._publisher = None
        if rig.mqtt.enabled:
            from daq.mqtt import Publisher

            client_id = f"thermodaq-{socket.gethostname()}-{wiring.instance_name(rig)}"
            self._publisher = Publisher(rig.mqtt, rig.name, client_id, simulated=wiring.simulation is not None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._publisher and not self._publisher.close():
            log.warning("MQTT: the broker did not get everything. The run's folder has it all.")

    def follow(self, folder: Path, past: Past | None = None) -> None:
        """A resumed run is published from a little before its interruption, so that nothing falls between."""
        if self._publisher:
            after_reading = max(past.last_reading - 1000, 0) if past else 0
            after_event = max(len(past.events) - 20, 0) if past else 0
            self._publisher.follow(folder, after_reading=after_reading, after_event=after_event)
