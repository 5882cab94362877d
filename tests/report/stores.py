"""Small stores written row by row, so that a test knows exactly what is in them."""

import contextlib

from daq.store import RunWriter, create_store

BEGAN = 1_700_000_000.0  # 2023-11-14 22:13:20 UTC
THERMOMETER = {"unit": "K", "raw_unit": "ohm"}
RIG = '[bridge]\ndriver = "of-a-plug-in-that-has-gone"\n\n[thermometers.cell]\nserial = "1774096"\na = 1.0990e-5\n'


class Store:
    def __init__(self, folder):
        self.writer = RunWriter(folder)

    def read(self, time_s, value, raw=None, channel="cell"):
        self.writer.add_reading(time_s, BEGAN + time_s, channel, value, raw)

    def event(self, time_s, kind, /, **data):
        self.writer.add_event(time_s, BEGAN + time_s, kind, data)

    def phase(self, time_s, phase, step=None):
        self.event(time_s, "phase", number=1, phase=phase, step=step, start_s=time_s, expected_end_s=None)

    def pulse(self, time_s, number=1, **more):
        pulse = {"duration_s": 4.0, "energy_J": 2.0, "u_energy_J": 0.0, "outcome": "measured", "record": None}
        self.event(time_s + 4, "pulse", number=number, start_s=time_s, **pulse | more)

    def result(self, time_s, results, **more):
        quantities = {name: dict(zip(("value", "u", "unit"), q, strict=True)) for name, q in results.items()}
        self.event(time_s, "result", **{"step": 3, "results": quantities, "warnings": [], "details": {}} | more)

    def end(self, time_s, status="completed", reason=None):
        self.event(time_s, "ended", status=status, reason=reason, resumable=status != "completed")

    def sync(self):
        self.writer.sync().result(60)


@contextlib.contextmanager
def new_store(folder, rig_file=RIG, protocol=b'[soak]\ntime = "3 h"\n', **meta):
    usual = {
        "software": "thermodaq 0.0.7",
        "created_utc": BEGAN,
        "rig": "bench",
        "protocol": "their-own",
        "sample": None,
        "identities": {"bridge": "Maker, Model 70", "heater": "Maker, Model 24"},
        "channels": {"cell": THERMOMETER},
        "simulated": False,
        "simulation": None,
    }
    files = {"rig": ("rig.toml", rig_file.encode()), "protocol": ("protocol.toml", protocol)}
    create_store(folder, usual | meta, files)
    with continued(folder) as store:
        yield store


@contextlib.contextmanager
def continued(folder):
    store = Store(folder)
    try:
        yield store
    finally:
        store.writer.close()
