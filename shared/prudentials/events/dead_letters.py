"""Dead letters, and the messages by which people hear of them and decide them."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from prudentials.events.actions.action import Reason
from prudentials.events.control import LeftOut
from prudentials.events.fields import Name, Time
from prudentials.events.message import Message
from prudentials.events.notices.alarms import Alarm

LetterId = Annotated[str, StringConstraints(pattern=r"^[a-z]{1,20}-[0-9]{1,12}$")]


class LetterDecision(Message):
    """An officer's decision on a dead letter. It passes down the chain to the service that holds the letter."""

    type: Literal["letter_decision"] = "letter_decision"
    id: Name = Field(description="Chosen by the sender. A repeat acts once.")
    letter: LetterId
    decision: Literal["retry", "dismiss"]
    by: Name
    reason: Reason

    @property
    def service(self) -> str:
        return self.letter.partition("-")[0]


class DeadLetter(Message):
    """A message that was refused, or that was quarantined because a service kept failing on it."""

    type: Literal["dead_letter"] = "dead_letter"
    id: str = Field("", description="The service's name and the letter's number, such as ledger-3.")
    kind: Literal["refused", "quarantined"] = "refused"
    service: str
    topic: str
    partition: int
    offset: int
    reason: str
    size: int
    payload_base64: str = Field(description="Its first 256 KB.")
    holds: str = Field("", description="What was quarantined, in words.")
    quarantined_at: Time | None = None
    repeats: int = Field(0, description="How many later assessments were quarantined for the same reason.")
    can_retry: bool = False
    state: Literal["open", "retried", "dismissed", "voided"] = "open"
    decision: LetterDecision | None = Field(None, description="The latest. The letter stays open if a retry fails.")

    @property
    def is_quarantine(self) -> bool:
        """Say whether the letter is a quarantine that still stands."""
        return self.kind == "quarantined" and self.state == "open"

    def was_decided_by(self, decision: LetterDecision) -> bool:
        return self.decision == decision

    @property
    def summary(self) -> str:
        if self.kind == "refused":
            return f"Message {self.offset} on {self.topic} was refused. {self.reason}"
        return f"The {self.service} service kept failing on {self.holds}, and now leaves it out ({self.reason})."


class LetterAlarm(Message):
    """A quarantine has begun or ended. It passes down the chain to become an alert."""

    type: Literal["letter_alarm"] = "letter_alarm"
    alarm: Alarm
    left_out: LeftOut | None = Field(None, description="Set when a quarantine begins that positions will lack.")
