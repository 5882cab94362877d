"""Dating samples that come from an instrument's buffer with no time of their own."""

import math

_INTERVAL_TOLERANCE = 0.01
_WANDER = 1e-7
_ODD_DRAINS = 3


class Cadence:
    """Fits the instrument's true interval against the host's clock, by a Kalman filter.

    All that the host sees is that the newest sample was taken within one interval before the buffer was found empty.
    """

    def __init__(self, nominal_s: float) -> None:
        self.interval_s = nominal_s
        self._newest_s: float | None = None
        self._given_s = -math.inf
        self._time_variance = self._covariance = 0.0
        self._interval_variance = (nominal_s * _INTERVAL_TOLERANCE) ** 2
        self._odd = 0

    def break_off(self) -> None:
        """Samples may have been lost since the last drain."""
        self._newest_s = None

    def date(self, count: int, empty_s: float) -> list[float]:
        """The times of the `count` samples that were drained before the buffer was found empty, always rising."""
        seen_s, seen_variance = empty_s - self.interval_s / 2, self.interval_s**2 / 12
        if self._newest_s is None or self._odd >= _ODD_DRAINS:
            self._newest_s, self._time_variance, self._covariance, self._odd = seen_s, seen_variance, 0.0, 0
        else:
            self._newest_s += count * self.interval_s
            self._time_variance += 2 * count * self._covariance + count**2 * self._interval_variance
            self._covariance += count * self._interval_variance
            self._interval_variance += count * (self.interval_s * _WANDER) ** 2
            surprise_s = seen_s - self._newest_s
            # Once, the host was only late. Again and again, a sample has gone missing.
            odd = abs(surprise_s) > 0.6 * self.interval_s + 3 * math.sqrt(self._time_variance)
            self._odd = self._odd + 1 if odd else 0
            if not odd:
                total = self._time_variance + seen_variance
                self._newest_s += surprise_s * self._time_variance / total
                self.interval_s += surprise_s * self._covariance / total
                self._interval_variance -= self._covariance**2 / total
                self._covariance *= seen_variance / total
                self._time_variance *= seen_variance / total
        times = []
        for age in reversed(range(count)):
            self._given_s = max(self._newest_s - age * self.interval_s, self._given_s + self.interval_s / 4)
            times.append(self._given_s)
        return times
