"""Lines of a file, as people name them: 4,7-9."""

import re

from prudentials.errors import RefusedError

MAX_LINES = 10_000


def line_numbers(text: str, where: str = "--lines") -> list[int]:
    """
    >>> line_numbers("7-9, 4")
    [4, 7, 8, 9]
    """
    numbers: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,12})\s*(?:-\s*([0-9]{1,12})\s*)?", part)
        if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
            raise RefusedError(f"{where} {text!r} is not a list of line numbers. Write it as 4,7-9.")
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1)[: MAX_LINES + 1])
        if len(numbers) > MAX_LINES:
            raise RefusedError(
                f"{where} names over {MAX_LINES:,} lines. Void the whole load, and load a corrected file."
            )
    return sorted(numbers)
