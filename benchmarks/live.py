"""MQTT and the dashboard, on Mosquitto and in Chromium: python -m benchmarks.live [rigs] [outage] [fortnight [RUN]]

Each takes two or three minutes. The last simulates a 14-day melt first, unless it is given one.
"""

import contextlib
import itertools
import json
import os
import statistics
import sys
import tempfile
import time
import urllib.request
from datetime import datetime
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from daq.mqtt import Origin, Publisher
from daq.mqtt.access import Access
from daq.store import RunReader
from daq.testing import RigSimulation
from tests.live.support import Client, dashboard
from tests.support import Mosquitto, eventually, program, started

RIGS, SPEED, WATCH_S = 20, 20, 60
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Stamped(list):
    def append(self, message):
        super().append((time.time(), *message))


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=["--no-proxy-server"])


def spread(seconds):
    cuts = statistics.quantiles(seconds, n=100, method="inclusive")
    return f"median {cuts[49] * 1e3:.1f} ms, 99th percentile {cuts[98] * 1e3:.1f} ms, worst {max(seconds) * 1e3:.0f} ms"


def shown(url, path):
    with OPENER.open(f"{url}api/{path}") as response:
        return json.load(response)


def on_broker(folder, broker):
    rig = RigSimulation(folder)
    rig.edit_rig({"name": folder.name, "mqtt": {"host": "127.0.0.1", "port": broker.port}})
    return rig


def many_rigs(scratch, broker):
    """Each is a `daq run` of its own. The delay counts from the reading's stamp, half-way through its query."""
    rigs = [on_broker(scratch / f"rig-{number:02d}", broker) for number in range(1, RIGS + 1)]
    with contextlib.ExitStack() as stack:
        url, client = stack.enter_context(dashboard(broker.port)), stack.enter_context(Client(broker.port, "bare"))
        client.heard = Stamped()
        runs = [
            stack.enter_context(started("run", r.rig, r.protocol, "--sim", "--speed", SPEED, "--out", r.folder / "run"))
            for r in rigs
        ]
        page = stack.enter_context(chromium()).new_page()
        page.goto(url)
        eventually(lambda: [r["status"]["phase"] for r in shown(url, "rigs")["rigs"]] == ["freeze"] * RIGS, 600, 1)
        # Each rig now starts its analysis process. In a lab, twenty would not share two cores.
        helpers = [helper for run in runs for helper in eventually(psutil.Process(run.pid).children)]
        eventually(
            lambda: sum(helper.cpu_percent() + 100 * (helper.status() == "running") for helper in helpers) < 5, 600, 2
        )

        members = [psutil.Process(run.pid) for run in runs]
        began, _ = time.time(), [psutil.cpu_percent(), *(member.cpu_percent() for member in members)]
        while time.time() < began + WATCH_S:
            client.publish("ping", repr(time.time()))
            time.sleep(0.1)
        ended, busy = time.time(), psutil.cpu_percent()
        each = statistics.mean(member.cpu_percent() for member in members)
        memory = max(member.memory_info().rss for member in members) / 2**20
        assert page.locator(".state", has_text="Running").count() == RIGS
        for run in runs:
            run.terminate()
        for run in runs:
            run.wait()
        time.sleep(1)

        delays_s, bare_s, heard = [], [], set()
        for arrived, topic, payload in client.heard:
            if topic.endswith("/ping"):
                bare_s.append(arrived - float(payload))
            elif topic.endswith("/readings"):
                for reading in json.loads(payload)["readings"]:
                    heard.add((topic.split("/")[1], reading["seq"]))
                    if began <= (taken := datetime.fromisoformat(reading["utc"]).timestamp()) <= ended:
                        delays_s.append(arrived - taken)
        stored = lost = unshown = 0
        for rig in rigs:
            name = rig.folder.name
            traces = shown(url, f"rigs/{name}")["rig"]["traces"]
            points = {(channel, *point) for channel, trace in traces.items() for point in trace}
            with RunReader(rig.folder / "run") as run:
                for row in run.readings():
                    stored, lost = stored + 1, lost + ((name, row.seq) not in heard)
                    unshown += (row.channel, row.time_s, row.value) not in points
    print(f"{RIGS} rigs at {SPEED} times real time, {len(delays_s) / WATCH_S:.0f} readings/s in all")
    print(f"  of {stored} readings, the subscriber lacks {lost} and the dashboard {unshown}")
    print(f"  reading to subscriber: {spread(delays_s)}")
    print(f"  a bare paho client to itself, meanwhile: {spread(bare_s)}")
    print(f"  each rig took {each:.1f} % of a core and at most {memory:.0f} MiB; the machine was {busy:.0f} % busy")
    return lost == unshown == 0 and statistics.quantiles(delays_s, n=100)[98] < 0.25


def outage(scratch, broker):
    """Over real ports and on a real clock, which any wait for the broker would show on."""
    rig, folder, marks = on_broker(scratch / "outage", broker), scratch / "outage" / "run", []
    with (
        rig.serve(speed=SPEED) as served,
        Client(broker.port, "outage") as client,
        started("run", served.rig, rig.protocol, "--out", folder),
    ):
        eventually(lambda: client.status["phase"] == "freeze")
        time.sleep(10)
        for change in (None, broker.stop, broker.start):
            change and change()
            marks.append(time.time())
            time.sleep(WATCH_S / 2)
        marks.append(time.time())
        seen = {reading["seq"] for reading in client.readings()}
        lacking = set(range(1, max(seen))) - seen
        asked = len(lacking)
        while lacking:
            lacking -= {r["seq"] for r in client.history("readings", first_seq=min(lacking))["readings"]}
    with RunReader(folder) as run:
        taken = [row.utc for row in run.readings() if row.channel in ("cell", "bath")]
    print(f"Between readings of the bridge, at {SPEED} times real time")
    medians_s = []
    for name, (start, end) in zip(("before", "broker stopped", "after"), itertools.pairwise(marks), strict=True):
        steps_s = [b - a for a, b in itertools.pairwise(taken) if start <= b < end]
        medians_s.append(statistics.median(steps_s))
        print(f"  {name}: {spread(steps_s)}")
    print(f"  the subscriber has all {max(seen)} readings, {asked} of them from history")
    return max(medians_s) < 1.05 * min(medians_s)


# The page watches itself: asking it again and again would take the processor from it.
DRAWN = """async days => {
  for (;; await new Promise(resolve => setTimeout(resolve, 10))) {
    const plots = [...document.querySelectorAll(".chart")].filter(plot => plot.offsetParent);
    const whole = plots.find(plot => plot.ariaLabel === "Temperatures")?.data;
    if (plots.length >= 4 && plots.every(plot => plot.querySelector(".trace")) && whole && whole[0].x[0] < 0.01
      && whole[0].x.at(-1) > days - 0.01 && whole.some(trace => trace.name === "Heater pulse")) break;
  }
  return performance.now();
}"""


def fortnight(scratch, broker):
    """From the request for the page until every chart is drawn, in a browser with nothing cached, and a second time."""
    if not (folder := next((Path(argument) for argument in sys.argv[1:] if argument not in PARTS), None)):
        rig = RigSimulation(scratch / "fortnight")
        rig.edit_protocol({"melt.power": "0.1 W", "melt.pulse": "8 s", "melt.max_pulses": 600})
        folder = rig.run().folder
    with RunReader(folder) as run:
        (readings, end_s, _), (events, *_) = run.last_row("readings"), run.last_row("events")
        began_s = time.perf_counter()
        for channel in run.meta["channels"]:
            run.span(channel, 0, end_s)
        plain_s = time.perf_counter() - began_s
    publisher = Publisher(Access("127.0.0.1", broker.port), Origin("fortnight", True), "fortnight")
    publisher.follow(folder, after_reading=readings, after_event=events)
    took_s = {"with the server just started": [], "with it already running": [], "on a second visit": []}
    with Client(broker.port, "fortnight") as client, chromium() as browser:
        eventually(lambda: client.on("results"))
        for _ in range(5):
            pages = [browser.new_page(viewport={"width": 1440, "height": 900}) for _ in range(2)]
            with dashboard(broker.port) as url:
                for page, times_s in zip([*pages, pages[1]], took_s.values(), strict=True):
                    page.goto(f"{url}#/fortnight", wait_until="commit")
                    times_s.append(page.evaluate(DRAWN, end_s / 86400) / 1e3)
                    page.goto("about:blank")
            for page in pages:
                page.close()
    publisher.close()
    print(f"A run of {end_s / 86400:.1f} days and {readings} readings, which take {plain_s:.1f} s to read from SQLite")
    for name, times_s in took_s.items():
        print(f"  opens {name} in {statistics.median(times_s):.2f} s, at worst {max(times_s):.2f} s")
    return end_s >= 14 * 86400 and max(map(statistics.median, took_s.values())) < 2


PARTS = {"rigs": many_rigs, "outage": outage, "fortnight": fortnight}


def main():
    met = []
    for part in [part for name, part in PARTS.items() if name in sys.argv] or PARTS.values():
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["THERMODAQ_HOME"] = scratch
            broker = Mosquitto(Path(scratch))
            broker.start()
            try:
                met.append(part(Path(scratch), broker))
            finally:
                broker.stop()
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
