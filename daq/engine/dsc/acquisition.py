"""Reading and tending a DSC."""

import math
import statistics
from collections import deque
from collections.abc import Collection, Coroutine
from typing import Any

from analysis.units import celsius
from daq.config import DSC_TEMPERATURE, HEAT_FLOW
from daq.display.wording import span
from daq.engine.acquisition import Acquisition
from daq.engine.dsc.station import DscStation
from daq.engine.recorder import Recorder
from drivers.roles import Dsc, Sample, Sampler

_TEND_S = 5.0
_FASTEST_K_PER_S = 5.0
_OUT_OF_RANGE = "the signal went out of range (use less mass, a lower rate, or a wider range)"
_CHANNELS = {"temperature": DSC_TEMPERATURE, "signal": HEAT_FLOW}


class DscAcquisition(Acquisition):
    """`upset` says what happened at `disturbed_s`. `believed_s` is the time of each kind's latest good sample."""

    _station: DscStation

    def __init__(self, station: DscStation, recorder: Recorder) -> None:
        super().__init__(station, recorder)
        self.upset = ""
        self.believed_s = dict.fromkeys(_CHANNELS, recorder.now())
        self.temperature_K: float | None = None
        self._recent_K: deque[float] = deque(maxlen=3)
        self._alarm: str | None = None
        self._steered_s: float | None = None
        self._overflowed_s = -math.inf
        self._signal_per_W = station.rig.dsc.signal_per_W
        interval_s = station.rig.dsc.abilities.sample_interval_s
        self._dropout_s = max(station.rig.limits.dropout, 3 * interval_s) + recorder.clock.hiccup_s

    def loops(self) -> list[Coroutine[Any, Any, None]]:
        station = self._station
        return [
            *(self._poll(source, self._sample, source.driver.poll_s) for source in station.essential),
            self._poll(station.dsc, self.tend, _TEND_S),
            self._poll(station.dsc, self._steer, station.dsc.driver.steering_s, self._is_unmodulated),
            *super().loops(),
        ]

    @property
    def stopped_for(self) -> str | None:
        """Why the furnace must stay off."""
        return self._alarm or ("the furnace was too hot" if self._is_too_hot() else None)

    async def tend(self, dsc: Dsc) -> None:
        station = self._station
        # Asked twice, since one garbled byte is no reason to act.
        self._alarm = await dsc.alarm() and await dsc.alarm()
        if reason := self.stopped_for:
            self._spoil(reason)
            await station.switch_off(dsc)
        elif station.heating and not await dsc.is_on() and not await dsc.is_on():
            self._spoil("the furnace had switched itself off")
            station.heating, station.period_s = False, None

    def passing_faults(self, stale_s: float, failing: Collection[str]) -> dict[str, str]:
        if self._alarm:
            return {"dsc-alarm": f"The DSC reports that {self._alarm}."}
        return {
            f"dsc-{kind}": f"The DSC gives no valid {kind}: its sensor may be open, or the reading out of range."
            for kind, believed_s in self.believed_s.items()
            if self._recorder.now() - believed_s > stale_s and not failing
        }

    def grave_faults(self) -> dict[str, str]:
        if fault := self._station.dsc.driver.heater_fault:
            return {"dsc-heater": f"The DSC reports that {fault}."}
        if not self._is_too_hot():
            return {}
        return {
            "dsc-limit": f"The furnace is at {celsius(statistics.median(self._recent_K), 1)}, past the rig's limit."
        }

    def _is_too_hot(self) -> bool:
        return len(self._recent_K) == 3 and statistics.median(self._recent_K) > self._station.rig.limits.max_temperature

    def _is_unmodulated(self) -> bool:
        if self._station.period_s is None:
            self._steered_s = None
        return self._station.period_s is None

    async def _steer(self, dsc: Dsc) -> None:
        await dsc.steer()
        now_s, period_s = self._recorder.now(), self._station.period_s or math.inf
        if self._steered_s and now_s - self._steered_s > period_s / 8 + self._recorder.clock.hiccup_s:
            self._spoil(f"the sine stood still for {span(now_s - self._steered_s)}")
        self._steered_s = now_s

    async def _sample(self, source: Sampler) -> None:
        for sample in await source.samples():
            self._store(sample)

    def _store(self, sample: Sample) -> None:
        recorder, (kind, clock_s, raw) = self._recorder, sample
        time_s = recorder.run_time_s(clock_s)
        gap_s = time_s - self.believed_s[kind]
        if raw is not None and math.isinf(raw):
            self._overflowed_s, raw = time_s, None
            self._spoil(_OUT_OF_RANGE, time_s)
        if kind == "signal":
            value = None if raw is None else raw / self._signal_per_W
        else:
            value = raw
            if raw is not None:
                self._recent_K.append(raw)
                if abs(raw - (self.temperature_K or raw)) > 1 + _FASTEST_K_PER_S * abs(gap_s):
                    value = None
                self.temperature_K = value or self.temperature_K
        recorder.reading_at(_CHANNELS[kind], time_s, value, raw if kind == "signal" or value is None else None)
        if value is not None:
            self.believed_s[kind] = time_s
            if gap_s > self._dropout_s and self._overflowed_s < time_s - gap_s:
                self._spoil(f"the {kind} was not read for {span(gap_s)}", time_s)

    def _spoil(self, upset: str, time_s: float | None = None) -> None:
        self.disturbed_s, self.upset = max(self.disturbed_s, time_s or self._recorder.now()), upset
