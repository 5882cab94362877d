"""Run by scripts/wheel, in an environment that has thermodaq and no test tools."""

import json
import re
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import daq

CHECKOUT = Path(__file__).parent.parent
PROGRAM = Path(sys.executable).with_name("daq")
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetched(url):
    with OPENER.open(url, timeout=60) as response:
        return response.read()


def check_files():
    site = Path(daq.__file__).parent.parent
    assert site.is_relative_to(sys.prefix), site
    command = ["git", "-C", CHECKOUT, "ls-files", "analysis", "daq", "drivers", "protocols", "simulators"]
    absent = [name for name in subprocess.check_output(command, text=True).split() if not (site / name).exists()]
    assert not absent, absent


def check_dashboard(url):
    for file in (CHECKOUT / "daq/dashboard/page").iterdir():
        assert fetched(url + file.name) == file.read_bytes(), file
    assert b"plotly.js v" in fetched(f"{url}plotly.js")[:200]
    while b'"running"' not in fetched(f"{url}api/rigs"):  # refused once the demo has ended
        time.sleep(0.2)


def main():
    check_files()
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([PROGRAM, "demo", "--out", "run", "--json"], encoding="utf-8", **pipes) as demo:
        said = []
        for line in demo.stderr:
            said.append(line)
            if shown := re.match(r"Dashboard: (http://127\.0\.0\.1:\d+/)", line):
                break
        assert shown, said
        check_dashboard(shown[1])
        printed, logged = demo.communicate()
    assert demo.returncode == 0, logged
    report = json.loads(printed)
    t_half_K = daq.open_run("run").results["t_half"].value
    assert abs(t_half_K - report["truth"]["t_half"]) < 0.05e-3
    page = Path("run/report.html").read_text("utf-8")
    assert "<svg" in page or "data:image/" in page
    assert subprocess.check_output([PROGRAM, "report", "run", "--checksum"], text=True).strip() in page
    print(f"Installed on Python {sys.version.split()[0]}, the demo completes, with its dashboard and report.")


if __name__ == "__main__":
    main()
