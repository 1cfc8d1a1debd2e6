"""The two failures that are reported without a traceback."""


class RefusedError(Exception):
    """Bad input or usage. The message says where, what, and what to do. Exit status 2."""


class UnavailableError(Exception):
    """Something that the work depends on did not start or answer. Exit status 1."""
