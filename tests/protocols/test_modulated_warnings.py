"""A modulated run reports every one of its temperatures, so its warnings must cover them all."""

import json
from datetime import date

from analysis.dsc.calibration import Calibration, Conditions, Point


def test_a_later_temperature_far_from_the_calibration_is_named(simulated_rig):
    rig = simulated_rig
    rig.use_example("modulated")
    rig.edit_rig({"dsc.load_at": "150 °C"})
    indium = Calibration.of([Point.from_replicates("indium", 1.0, [430.4], [27.2])], date(2024, 5, 1), Conditions())
    rig.rig.with_name("rig.calibration.json").write_text(json.dumps(indium.to_data()))
    rig.protocol.write_text('protocol = "modulated"\nspecimen = { material = "glass", mass = "15 mg" }')
    rig.edit_protocol({"temperatures": ["150 °C", "240 °C"], "period": "20 s", "equilibration": "2 min"})
    (far,) = [warning for warning in rig.run().warnings if "outside the calibration's materials" in warning]
    assert far.startswith("240 °C")
