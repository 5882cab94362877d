"""Serial, socket, VISA and in-memory transports behind one line-based async link."""

from drivers.links._link import Dialect, Link
from drivers.links._memory import Device, MemoryTransport
from drivers.links._serial import SerialSettings, SerialTransport
from drivers.links._socket import SocketTransport
from drivers.links._transport import Transport
from drivers.links._visa import VisaTransport

__all__ = [
    "Device",
    "Dialect",
    "Link",
    "MemoryTransport",
    "SerialSettings",
    "SerialTransport",
    "SocketTransport",
    "Transport",
    "VisaTransport",
]
