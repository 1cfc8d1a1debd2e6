"""Which rows of the positions have an open call notice."""

from collections.abc import Mapping

import numpy as np

from prudentials.events.notices import CallNotice
from prudentials.events.position_table import Roster


class OpenRows:
    """Most ticks change neither the companies' terms nor any notice, and need not look at each notice again."""

    def __init__(self) -> None:
        self._roster: Roster | None = None
        self._notices: dict[str, CallNotice] = {}
        self.flags = np.zeros(0, np.bool_)

    def update(self, roster: Roster, notices: Mapping[str, CallNotice]) -> bool:
        """`notices` are the open ones, by company. Returns whether they or the terms have changed."""
        if roster is self._roster and notices == self._notices:
            return False
        self._roster, self._notices = roster, dict(notices)
        self.flags = np.zeros(len(roster.lines), np.bool_)
        self.flags[[row for row in map(roster.rows.get, notices) if row is not None]] = True
        return True
