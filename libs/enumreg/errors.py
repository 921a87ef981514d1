"""The root of the errors that are meant for people."""


class Failure(Exception):
    """Its message names the cause, so a command prints that and no traceback."""


class StartupError(Failure):
    """The service cannot start; the message says what to change."""
