"""The one place where the engine tells one kind of rig from another."""

from collections.abc import Mapping

from daq.config import CellRig, DscRig, Rig
from daq.engine.cell.operation import CellOperation
from daq.engine.cell.station import CellStation
from daq.engine.dsc.operation import DscOperation
from daq.engine.dsc.station import DscStation
from daq.engine.operation import Operation
from drivers.clock import Clock
from drivers.links import Transport


def operation_of(rig: Rig, transports: Mapping[str, Transport], clock: Clock) -> Operation:
    match rig:
        case CellRig():
            return CellOperation(CellStation(rig, transports, clock))
        case DscRig():
            return DscOperation(DscStation(rig, transports, clock))
    raise TypeError(rig)
