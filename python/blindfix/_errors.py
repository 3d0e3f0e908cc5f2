"""What can go wrong. The text is the command's own."""


class Error(Exception):
    """The base of both errors."""


class InputError(Error, ValueError):
    """A table or an option is wrong. The command exits with 2."""


class RunError(Error, RuntimeError):
    """The run failed. The command exits with 1."""


class InputWarning(UserWarning):
    """Something is odd without being wrong, such as an anchor with no edge."""
