"""GPIB, sockets, USB and serial ports by VISA resource name, through pyvisa."""

import os
import threading
import time
from typing import TYPE_CHECKING

from drivers.clock import Clock
from drivers.links._serial import SerialSettings
from drivers.links._transport import READ_SLICE_S, WRITE_TIMEOUT_S, BlockingPort, ThreadedTransport

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource, SerialInstrument

_LONGEST_READ = 256
# pyvisa builds its one manager for each library without a lock.
_opening = threading.Lock()


class VisaTransport(ThreadedTransport):
    """`library` is "@py" for pyvisa-py, "@ivi" for a vendor's, or the path of one."""

    def __init__(self, address: str, clock: Clock, settings: SerialSettings, library: str = "@py") -> None:
        super().__init__(address, clock)
        self._settings = settings
        self._library = library
        self.is_bus = not (address.upper().startswith("ASRL") or address.upper().endswith("::SOCKET"))

    def _open_port(self) -> BlockingPort:
        import pyvisa

        with _opening:
            # The manager is shared and stays open: closing it would end every other instrument's session.
            manager = pyvisa.ResourceManager(self._library)
        try:
            resource = manager.open_resource(self.address, open_timeout=5000)
        except OSError as error:  # pyserial's own words repeat the port and the cause
            raise OSError(os.strerror(error.errno) if error.errno else str(error)) from error
        try:
            if not isinstance(resource, pyvisa.resources.MessageBasedResource):
                raise OSError("this kind of VISA resource does not carry messages")
            if isinstance(resource, pyvisa.resources.SerialInstrument):
                _configure_serial(resource, self._settings)
        except BaseException:
            resource.close()
            raise
        return _VisaPort(resource, self.is_bus)


def _configure_serial(resource: "SerialInstrument", settings: SerialSettings) -> None:
    from pyvisa.constants import ControlFlow, Parity

    resource.baud_rate = settings.baud
    resource.data_bits = settings.data_bits
    resource.parity = Parity[settings.parity]
    resource.flow_control = ControlFlow.rts_cts if settings.rts_cts else ControlFlow.none
    # VISA has no lock that pyvisa-py honours, but the pyserial port under it has.
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if session is not None:
        try:
            session.interface.exclusive = True
        except OSError as error:
            raise OSError("another program has the port open") from error


class _VisaPort(BlockingPort):
    def __init__(self, resource: "MessageBasedResource", is_bus: bool) -> None:
        self._resource = resource
        self._is_bus = is_bus

    def write(self, data: bytes) -> None:
        self._resource.timeout = WRITE_TIMEOUT_S * 1000
        self._resource.write_raw(data)

    def read(self, timeout_s: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        self._resource.timeout = timeout_s * 1000
        received, deadline = b"", time.monotonic() + max(timeout_s, READ_SLICE_S)
        try:
            if self._is_bus:
                return self._resource.read_raw() + b"\n"  # the bus's end signal stands for a terminator
            # Byte by byte: a line may end in CR or LF, and a longer read that times out loses what it had.
            while len(received) < _LONGEST_READ and not received.endswith((b"\r", b"\n")):
                received += self._resource.read_bytes(1)
                if time.monotonic() > deadline:
                    break
        except VisaIOError as error:
            if error.error_code != StatusCode.error_timeout:
                raise
        return received

    def clear_device(self) -> None:
        self._resource.clear()

    def close(self) -> None:
        self._resource.close()
