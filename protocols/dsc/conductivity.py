"""Thermal conductivity and diffusivity by ASTM E1952-11, sections 9 and 10."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.dsc.calibration import Calibration
from analysis.dsc.materials import MATERIALS
from analysis.dsc.mountings import ConductivityCalibration, Tolerances
from analysis.dsc.polymers import POLYMERS
from analysis.units import celsius
from protocols import Analyser, CheckFailed, DscApparatus, DscBench, Ramp, Record, Scan, Specimen
from protocols._scans import SpecimenMass, Text, calibrant
from protocols.dsc.calibrating import indicated_K, pre_melt
from protocols.dsc.modulating import ModulatingProcedure, Uncertainty
from protocols.settings import Conductivity as ConductivityValue
from protocols.settings import Duration, Length, Settings, Share, Size, Temperature, setting_error

_INDIUM_K = MATERIALS["indium"].temperature.value
_INDIUM_SCAN = Scan(round(_INDIUM_K - 7), (Ramp(round(_INDIUM_K + 7), 1 / 60),))
_DENSITIES_KG_PER_M3 = (100, 25_000)


class Cylinder(Settings):
    mass: SpecimenMass
    length: Size
    diameter: Size

    @model_validator(mode="after")
    def _is_a_solid(self) -> Self:
        density = self.mass / (math.pi / 4 * self.diameter**2 * self.length)
        if not _DENSITIES_KG_PER_M3[0] < density < _DENSITIES_KG_PER_M3[1]:
            raise setting_error(
                "mass", f"gives a density of {density / 1e3:.3g} g/cm3 with these sizes. Check the units"
            )
        return self


class Cut(Settings):
    """A thin disc and a thick cylinder of one material."""

    thin: SpecimenMass
    thick: Cylinder

    def specimens(self, material: str, name: str) -> tuple[Specimen, Specimen]:
        return (
            Specimen.model_construct(material=material, name=f"{name} thin", mass=self.thin),
            Specimen.model_construct(material=material, name=f"{name} thick", **self.thick.model_dump()),
        )


class Calibrating(Settings):
    indium: SpecimenMass
    sapphire: SpecimenMass
    polystyrene: Cut


class Check(Cut):
    """The reference value may be left out for PMMA, which the standard tabulates."""

    material: Text = "PMMA"
    conductivity: ConductivityValue | None = None

    def reference_at(self, temperature_K: float) -> float | None:
        table = POLYMERS["PMMA"].conductivity_W_per_m_K
        known = self.material.upper() == "PMMA" and table.covers(temperature_K)
        return self.conductivity or (table.at(temperature_K) if known else None)


class Material(Settings):
    """Section 14.1.1."""

    name: Text
    source: Text | None = None
    code: Text | None = None
    pretreatment: Text | None = None


class CylinderUncertainty(Uncertainty):
    size: Length = Tolerances.size_m
    polystyrene: Share = Tolerances.polystyrene

    @property
    def tolerances(self) -> Tolerances:
        return replace(super().tolerances, size_m=self.size, polystyrene=self.polystyrene)


class Conductivity(ModulatingProcedure):
    """Without a `calibration` it uses the stored one. The `second_period` serves the model fit alone."""

    temperatures: Annotated[list[Temperature], Field(min_length=1, max_length=50)]
    second_period: Duration | None = None
    calibration: Calibrating | None = None
    material: Material | None = None
    specimens: Annotated[list[Cut], Field(max_length=20)] = Field(default_factory=list)
    check: Check | None = None
    uncertainty: CylinderUncertainty = CylinderUncertainty()

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        if not (self.specimens or self.calibration or self.check):
            raise setting_error("specimens", "are missing. Add a [[specimens]] table for each determination")
        if self.specimens and not self.material:
            raise setting_error("material", "is missing. Add a [material] table with its name")
        if self.second_period and abs(self.second_period / self.period - 1) < 0.2:
            raise setting_error("second_period", "adds nothing so near the period. Try half of it")
        for at_K in self.temperatures:
            if not POLYMERS["polystyrene"].conductivity_W_per_m_K.covers(at_K):
                raise setting_error(
                    "temperatures", f"polystyrene, the calibrant, is not tabulated at {celsius(at_K, 0)}"
                )
        if self.check and not self.check.reference_at(self.temperatures[0]):
            raise setting_error("check.conductivity", "is missing. The standard tabulates only PMMA, from 7 to 47 °C")
        return self

    @property
    def uses_calibration(self) -> str | None:
        return None if self.calibration else "conductivity"

    async def run(self, bench: DscBench) -> None:
        await self.warn_if_experimental(bench)
        loadings = self.loadings()
        remaining_s = sum(len(at_K) for *_, at_K in loadings) * (each_s := self._scan(300.0).time_s + 300)
        if self.calibration:
            indium = await self._calibrate_on_indium(bench, self.calibration.indium, remaining_s)
        else:
            indium = stored(bench.apparatus).indium
        for role, specimen, temperatures_K in loadings:
            await bench.begin("load", remaining_s=remaining_s)
            await bench.load(specimen)
            for number, at_K in enumerate(temperatures_K, 1):
                await bench.begin(role, step=number, remaining_s=remaining_s)
                await bench.scan(self._scan(indicated_K(indium, at_K)), role)
                remaining_s -= each_s
            if role == "check thick" and not (await bench.analysed("performance_check") or {}).get("passed"):
                raise CheckFailed("The performance check failed, so by the standard the apparatus is not adequate.")

    def loadings(self) -> list[tuple[str, Specimen | None, list[float]]]:
        """In order, each with its role and its temperatures. The check is made at the first."""
        loadings: list[tuple[str, Specimen | None, list[float]]] = []

        def add(specimens: Sequence[Specimen | None], temperatures_K: list[float]) -> None:
            loadings.extend((each.title if each else "blank", each, temperatures_K) for each in specimens)

        if given := self.calibration:
            add([None, calibrant("sapphire", given.sapphire)], self.temperatures)
            add(given.polystyrene.specimens("polystyrene", "polystyrene"), self.temperatures)
        if self.check:
            add(self.check.specimens(self.check.material, "check"), self.temperatures[:1])
        for number, cut in enumerate(self.specimens, 1):
            add(cut.specimens(self.material.name if self.material else "", f"specimen {number}"), self.temperatures)
        return loadings

    def demands(self, apparatus: DscApparatus) -> Iterator[tuple[str, Scan]]:
        for at_K in self.temperatures:
            yield "temperatures", Scan(at_K, ())
            yield "period", self.quasi_isothermal(at_K)
            yield "second_period", self._scan(at_K)
        if self.calibration:
            yield "calibration.indium", _INDIUM_SCAN

    def objections(self, apparatus: DscApparatus) -> Iterator[tuple[str, str]]:
        if self.calibration:
            return
        if "conductivity" not in apparatus.calibrations:
            yield "calibration", "is missing, and none is stored beside the rig file. Add the table"
            return
        kept = stored(apparatus)
        for at_K in self.temperatures:
            if not (calibrants := kept.at(at_K)):
                have = ", ".join(celsius(each.sapphire.temperature_K, 0) for each in kept.calibrants)
                yield "temperatures", f"the stored calibration is for {have}, not {celsius(at_K, 0)}. Calibrate again"
            elif (period_s := calibrants.sapphire.responses[0].period_s) != self.period:
                yield "period", f"differs from the stored calibration's {period_s:g} s. Use that, or calibrate again"

    def analyser(self, apparatus: DscApparatus, record: Record) -> Analyser:
        from protocols.dsc.conductivity_analyser import ConductivityAnalyser

        return ConductivityAnalyser(self, apparatus, record)

    def _scan(self, temperature_K: float) -> Scan:
        return self.quasi_isothermal(temperature_K, *filter(None, [self.second_period]))

    async def _calibrate_on_indium(self, bench: DscBench, mass_kg: float, afterwards_s: float) -> Calibration:
        await bench.begin("load", remaining_s=afterwards_s + 2 * _INDIUM_SCAN.time_s)
        await bench.load(calibrant("indium", mass_kg))
        await bench.begin("pre-melt")
        await bench.scan(pre_melt(bench.apparatus, _INDIUM_SCAN.start_K, round(_INDIUM_K + 7)), "pre-melt")
        await bench.begin("indium", remaining_s=afterwards_s + _INDIUM_SCAN.time_s)
        await bench.scan(_INDIUM_SCAN, "indium")
        if not (data := await bench.analysed("indium")):
            raise CheckFailed("The indium's melt could not be measured, so nothing after it would be calibrated.")
        return Calibration.from_data(data, "the indium calibration")


def stored(apparatus: DscApparatus) -> ConductivityCalibration:
    return ConductivityCalibration.from_data(apparatus.calibrations["conductivity"], "the stored calibration")
