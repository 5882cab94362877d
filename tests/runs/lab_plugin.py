"""A lab's own protocols, which misbehave on request."""

import os
import sys
import time

from analysis.quantity import Quantity
from protocols import CellProcedure, Findings


class Misbehaving(CellProcedure):
    how: str

    async def run(self, bench):
        for step in (1, 2):
            await bench.begin("heat", step=step)
            await bench.wait_until(await bench.pulse(0.5, 10) + 60)
        match self.how:
            case "raises":
                raise KeyError("oops")
            case "exits":
                sys.exit(0)
            case "too much power":
                await bench.pulse(50, 10)
            case "too long":
                await bench.pulse(0.5, 500)
            case "too much energy":
                while True:
                    await bench.wait_until(await bench.pulse(0.9, 100) + 200)
            case "too hot":
                await bench.set_bath(400)

    def analyser(self, apparatus, record):
        def analyse(segment):
            print("chatter")
            if segment.step == 2 and self.how == "analysis raises":
                raise ZeroDivisionError
            if segment.step == 2 and self.how == "analysis dies":
                os._exit(3)
            if self.how == "analysis hangs":
                time.sleep(1000)
            return Findings({"pulses": Quantity(len(record.pulses()), None, "")})

        return analyse
