"""Gauges of how long something has waited, which go on rising if the job that sets them hangs."""

import time
from collections.abc import Callable, Mapping, Sequence

from prometheus_client import Gauge

# A measurement that found nothing waiting is believed for this long.
FRESH_SECONDS = 10


class AgeGauge:
    def __init__(self, name: str, documentation: str, labels: Sequence[str]) -> None:
        self._gauge = Gauge(name, documentation, labels)

    def replace(self, ages: Mapping[tuple[str, ...], float]) -> None:
        """Set the seconds for each combination of labels, and drop all others."""
        self._gauge.clear()
        for labels, age in ages.items():
            self._gauge.labels(*labels).set_function(_rising_from(age))


def _rising_from(age: float) -> Callable[[], float]:
    measured_at = time.monotonic()

    def current() -> float:
        since = time.monotonic() - measured_at
        return age + since if age or since > FRESH_SECONDS else 0

    return current
