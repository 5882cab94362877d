"""RS-232 and USB adapters, through pyserial."""

import errno
import os
from dataclasses import dataclass
from typing import Literal

import serial

from drivers.clock import Clock
from drivers.links._transport import READ_SLICE_S, WRITE_TIMEOUT_S, BlockingPort, ThreadedTransport


@dataclass(frozen=True)
class SerialSettings:
    baud: int = 9600
    data_bits: int = 8
    parity: Literal["none", "even", "odd"] = "none"
    rts_cts: bool = False


class SerialTransport(ThreadedTransport):
    def __init__(self, address: str, clock: Clock, settings: SerialSettings) -> None:
        super().__init__(address, clock)
        self._settings = settings

    def _open_port(self) -> BlockingPort:
        return _SerialPort(self.address, self._settings)


class _SerialPort(BlockingPort):
    def __init__(self, address: str, settings: SerialSettings) -> None:
        try:
            self._port = serial.serial_for_url(
                address,
                baudrate=settings.baud,
                bytesize=settings.data_bits,
                parity=settings.parity[0].upper(),
                rtscts=settings.rts_cts,
                timeout=READ_SLICE_S,
                write_timeout=WRITE_TIMEOUT_S,
                exclusive=True,
            )
        except serial.SerialException as error:
            if error.errno == errno.EWOULDBLOCK:
                raise OSError("another program has the port open") from error
            raise OSError(os.strerror(error.errno) if error.errno else str(error)) from error

    def write(self, data: bytes) -> None:
        self._port.write(data)

    def read(self, timeout_s: float) -> bytes:
        # Changing the port's timeout reprograms it, so any wait takes the fixed slice.
        first = self._port.read(1) if timeout_s > 0 else b""
        return first + self._port.read(self._port.in_waiting)

    def close(self) -> None:
        self._port.close()
