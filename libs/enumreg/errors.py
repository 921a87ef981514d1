"""The root of the errors that are meant for people."""

from collections.abc import Iterator
from contextlib import contextmanager


class Failure(Exception):
    """Its message names the cause, so a command prints that and no traceback."""


class StartupError(Failure):
    """The service cannot start; the message says what to change."""


@contextmanager
def as_failure(*kinds: type[Exception], prefix: object = "") -> Iterator[None]:
    """Raise these errors as a `Failure` with the same message, or with `prefix: message`."""
    try:
        yield
    except kinds as error:
        raise Failure(f"{prefix}: {error}" if prefix else str(error)) from None
