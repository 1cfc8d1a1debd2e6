"""One gap is told once, however many days it covers."""

import re
from collections.abc import Iterable, Sequence

from prudentials.wording import count_of

# The ledger keeps each day's gaps as sentences of this form.
_OF_A_DAY = re.compile(r"(?P<what>.* )(?P<count>[\d,]+) intervals? on (?P<day>\d{4}-\d\d-\d\d)(?P<rest>.*)")


def told_once(gaps: Iterable[str]) -> list[str]:
    """Join the sentences that say the same of different days.

    >>> told_once(["No price for 12 intervals on 2024-03-03.", "No price for 288 intervals on 2024-03-04.", "Other."])
    ['No price for 300 intervals on 2 days from 2024-03-03 to 2024-03-04.', 'Other.']
    """
    alike: dict[tuple[str, str], dict[str, int]] = {}
    for gap in gaps:
        if told := _OF_A_DAY.fullmatch(gap):
            alike.setdefault((told["what"], told["rest"]), {})[told["day"]] = int(told["count"].replace(",", ""))
        else:
            alike[gap, ""] = {}
    return [
        f"{what}{count_of(sum(by_day.values()), 'interval')} on {_days(sorted(by_day))}{rest}" if by_day else what
        for (what, rest), by_day in alike.items()
    ]


def _days(days: Sequence[str]) -> str:
    return days[0] if len(days) == 1 else f"{len(days)} days from {days[0]} to {days[-1]}"
