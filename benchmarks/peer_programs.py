"""Each peer logs one instrument for ever, in its own usual way: python peer_programs.py PEER ADDRESS FOLDER"""

import sys
import time
from pathlib import Path

QUERY = "READ?"
LINES = {"read_termination": "\n", "write_termination": "\n"}


def open_resource(address):
    import pyvisa

    return pyvisa.ResourceManager("@py").open_resource(address, **LINES)


def bare(address, folder):
    resource = open_resource(address)
    while True:
        float(resource.query(QUERY))


def metronome(address, folder):
    """The least that a program can do at 10 Hz: how late it is shows what the machine allows."""
    import socket

    _, host, port, _ = address.split("::")
    with socket.create_connection((host, int(port))) as connection:
        due_s = time.monotonic()
        while True:
            connection.sendall(f"{QUERY}\n".encode())
            connection.recv(100)
            due_s += 0.1
            time.sleep(max(due_s - time.monotonic(), 0))


def pymeasure(address, folder):
    from pymeasure.experiment import Procedure, Results, Worker
    from pymeasure.instruments import Instrument

    class Meter(Instrument):
        reading = Instrument.measurement(QUERY, "Get the reading.")

    class Log(Procedure):
        DATA_COLUMNS = ("time", "reading")

        def execute(self):
            meter = Meter(address, "meter", includeSCPI=False, visa_library="@py", **LINES)
            while True:
                self.emit("results", {"time": time.time(), "reading": meter.reading})

    worker = Worker(Results(Log(), str(folder / "log.csv")))
    worker.start()
    worker.join(3600)


def qcodes(address, folder, write_period_s=None):
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment
    from qcodes.instrument import VisaInstrument
    from qcodes.parameters import ElapsedTimeParameter

    initialise_or_create_database_at(folder / "log.db")
    meter = VisaInstrument("meter", address, terminator="\n", visalib="@py", device_clear=False)
    reading, elapsed = meter.add_parameter("reading", get_cmd=QUERY, get_parser=float), ElapsedTimeParameter("time")
    measurement = Measurement(load_or_create_experiment("log", "none"))
    measurement.register_parameter(elapsed).register_parameter(reading, setpoints=[elapsed])
    if write_period_s:
        measurement.write_period = write_period_s
    with measurement.run() as saver:
        while True:
            saver.add_result((elapsed, elapsed()), (reading, reading()))


def qcodes_at_once(address, folder):
    qcodes(address, folder, write_period_s=0.001)  # its least


def bluesky(address, folder):
    import json

    from bluesky import RunEngine
    from bluesky.plans import count
    from ophyd import Signal

    resource = open_resource(address)

    class Meter(Signal):
        def get(self, **_):
            return float(resource.query(QUERY))

    with (folder / "log.jsonl").open("w") as log:
        RunEngine()(count([Meter(name="reading")], num=None), lambda *document: print(json.dumps(document), file=log))


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2], Path(sys.argv[3]))
