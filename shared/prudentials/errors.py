"""The two failures that are reported without a traceback."""


class RefusedError(Exception):
    """The input or usage is bad. The message says where, what, and what to do. The exit status is 2."""


class UnavailableError(Exception):
    """Something that the work depends on did not start or answer. The exit status is 1."""
