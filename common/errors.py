"""The ways in which a command ends badly, and in which an epoch does. Any other exception is a bug."""


class InputError(ValueError):
    """Bad input or usage. The message names the cause; the command exits with status 2."""


class RunError(RuntimeError):
    """A run that could not finish. The message says why; the command exits with status 1."""


class BadReportError(Exception):
    """The APs' reports are out of range or do not fit together. The leader abandons the epoch."""


class BadOrderError(Exception):
    """An order, an offer or an answer makes no sense. The AP that got it leaves the epoch."""
