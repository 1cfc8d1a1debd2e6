"""A second officer's answer to an action that is waiting for one."""

from typing import Literal

from prudentials.events.actions import Action
from prudentials.events.fields import Name


class Approve(Action):
    """Lets a waiting action take effect now. Its sender cannot approve it."""

    type: Literal["approve"] = "approve"
    action_id: Name

    @property
    def summary(self) -> str:
        return f"Approve action {self.action_id}"


class Decline(Action):
    """Discards a waiting action. Its sender may."""

    type: Literal["decline"] = "decline"
    action_id: Name

    @property
    def summary(self) -> str:
        return f"Decline action {self.action_id}"
