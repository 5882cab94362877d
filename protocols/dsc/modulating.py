"""What the modulated procedures share."""

from dataclasses import replace

from analysis.dsc.mountings import Tolerances
from protocols import DscBench, DscProcedure, Hold, Scan, Sine
from protocols.settings import Duration, Length, MassUncertainty, Settings, Share, TemperatureStep

AVERAGED_PERIODS = 3
_LEAST_PERIODS = 6
_PATIENCE_S = 1800.0


class Uncertainty(Settings):
    """Standard uncertainties. `loading` is the signal's scatter from one loading to the next."""

    mass: MassUncertainty | None = None
    size: Length | None = None
    pan_mass: MassUncertainty | None = None
    loading: Share | None = None
    sapphire: Share | None = None
    polystyrene: Share | None = None

    @property
    def tolerances(self) -> Tolerances:
        names = {"mass": "mass_kg", "size": "size_m", "pan_mass": "pan_mass_kg"}
        return replace(
            Tolerances(), **{names.get(key, key): u for key, u in self.model_dump(exclude_none=True).items()}
        )


class ModulatingProcedure(DscProcedure):
    """The defaults are those of ASTM E1952-11, section 10.2.1."""

    amplitude: TemperatureStep = 0.5
    period: Duration = 80.0
    equilibration: Duration = 900.0
    uncertainty: Uncertainty = Uncertainty()

    def quasi_isothermal(self, temperature_K: float, *more_periods_s: float) -> Scan:
        """Each period in turn, until the response to it is steady."""
        times_s = [max(self.equilibration, _LEAST_PERIODS * self.period), *(_LEAST_PERIODS * p for p in more_periods_s)]
        steps = [
            Hold(time_s, Sine(self.amplitude, period_s), _PATIENCE_S)
            for time_s, period_s in zip(times_s, (self.period, *more_periods_s), strict=True)
        ]
        return Scan(temperature_K, tuple(steps), settle_s=0.0)

    async def own_up(self, bench: DscBench) -> None:
        if bench.apparatus.experimental_modulation:
            await bench.warn("Modulation is experimental on this DSC: the host pieces the sine together from ramps.")
