"""Errors that nothing was written for, in code that must go on all the same."""

import logging

from prometheus_client import Counter

UNEXPECTED = Counter("enumreg_unexpected_errors", "Errors of no expected kind.", ["place"])


def count_and_log(place: str, error: Exception) -> None:
    UNEXPECTED.labels(place).inc()
    logging.getLogger(__name__).error("%s failed", place, exc_info=error)
