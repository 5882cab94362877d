"""Whatever is done to a file, it gives a sound curve or one message."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from analysis.dsc.files import read_contents
from analysis.errors import InputError
from analysis.melt import read_melt_table
from tests.files.exports import SCAN, every_format

FORMATS = {name: content for name, (_, content) in every_format().items()}
WORKBOOKS = [name for name, content in FORMATS.items() if content.startswith(b"PK")]
OTHERS = [name for name in FORMATS if name not in WORKBOOKS]
SCRAPS = st.sampled_from([b"", b"\n", b"\t", b";", b",", b" ", b'"', b"-", b"#", b"[", b":", b"e999", b"nan", b"\xff"])
# Half of the damage falls near the top, where the header is.
PLACES = st.one_of(st.integers(0, 900), st.integers(0, 60_000))
EDITS = st.lists(st.tuples(PLACES, st.integers(0, 40), SCRAPS | st.binary(max_size=8)), min_size=1, max_size=4)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "export"


def edited(content, edits):
    for place, length, scrap in edits:
        place %= len(content) + 1
        content = content[:place] + scrap + content[place + length :]
    return content


def curves_or_one_message(path, content):
    path.write_bytes(content)
    try:
        curves = [contents.curve for contents in read_contents(path) if contents.curve]
    except InputError as error:
        message = str(error)
    else:
        for curve in curves:
            assert np.isfinite([curve.time_s, curve.temperature_K, curve.heat_flow_W]).all()
            assert (np.diff(curve.time_s) > 0).all()
            assert (np.diff([*curve.segment_starts, len(curve.time_s)]) > 0).all()
        return curves
    assert message.startswith(str(path))
    assert "\n" not in message
    return []


@settings(max_examples=400)
@given(st.sampled_from(OTHERS), EDITS)
def test_corrupted(path, name, edits):
    curves_or_one_message(path, edited(FORMATS[name], edits))


@settings(max_examples=12)
@given(st.sampled_from(WORKBOOKS), EDITS)
def test_corrupted_workbooks(path, name, edits):
    curves_or_one_message(path, edited(FORMATS[name], edits))


@settings(max_examples=300)
@given(st.sampled_from(OTHERS), PLACES)
@example("table", 0)
def test_what_is_read_of_a_cut_file_is_true(path, name, length):
    for curve in curves_or_one_message(path, FORMATS[name][: length % len(FORMATS[name])]):
        rows = len(curve.time_s)
        assert curve.temperature_K == pytest.approx(SCAN.C[:rows] + 273.15, abs=1e-3)
        if not curve.nominal_mass and name != "pyris baseline":
            assert curve.heat_flow_W == pytest.approx(SCAN.mW[:rows] / 1e3, abs=1e-6)


@settings(max_examples=200)
@given(EDITS)
def test_corrupted_melt_logs(path, edits):
    rows = "".join(f"12:0{n}:00;-50,{n};{n % 2 * 0.5}\n" for n in range(10))
    path.write_bytes(edited(f"Melt 3\ntime;cell (°C);heater (W)\n{rows}".encode(), edits))
    try:
        log = read_melt_table(path)
    except InputError as error:
        log = str(error)
    assert log.startswith(str(path)) if isinstance(log, str) else np.isfinite(log.cell.temperature_K).all()
