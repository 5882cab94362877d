"""Another lab's melt: a deliberately different, simpler model than the product's simulator."""

import math

import numpy as np

T0, C, Y, ENTHALPY, CAPACITY = 223.556363, -3.0e-4, 0.8, 470.0, 300.0
TRUTH = {"t_half": T0 + C * 0.5**-Y, "t_liquidus": T0 + C, "enthalpy_of_fusion": ENTHALPY}


def melt_rows(*, leak=-400e-6, every=10, pulses=20, below=0.4, period=4000, overshoot=1.0, noise=20e-6, y=Y, tau=60):
    """Rows of time, temperature and power: a constant leak, no pre-melting, and a single recovery.

    The resistance is 0.2 K/W, so only a `tau` of 60 s is that times the whole heat capacity.
    """
    random = np.random.default_rng(7)
    heat, excess, rows = -below * CAPACITY, 0.0, []
    resistance, decay = 60 / CAPACITY, math.exp(-every / tau)
    for time in range(0, 2400 + pulses * period, every):
        power = 1.0 if time >= 2400 and (time - 2400) % period < 40 else 0.0
        if heat <= 0:
            temperature = T0 + C + heat / CAPACITY
        elif heat < ENTHALPY:
            temperature = T0 + C * max(heat / ENTHALPY, 0.002) ** -y + leak * resistance + excess * overshoot
        else:
            temperature = T0 + C + (heat - ENTHALPY) / CAPACITY
        rows.append((time, temperature + random.normal(0, noise), power))
        heat += (power + leak) * every
        excess = excess * decay + power * resistance * (1 - decay)
    return rows


def write_table(path, rows, headings="time (s),temperature (K),heater power (W)"):
    path.write_text("\n".join([headings, *(f"{t},{k:.6f},{p:g}" for t, k, p in rows)]) + "\n", encoding="utf-8")
    return path
