"""The two ways a command ends badly."""


class InputError(ValueError):
    """Bad input or usage. The message names the cause; the command exits with status 2."""


class RunError(RuntimeError):
    """A run that could not finish. The message says why; the command exits with status 1."""
