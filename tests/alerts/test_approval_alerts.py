"""An alert that asks for a second officer ends with its action, so it neither awaits a person nor escalates."""

import pytest

from prudentials.events.actions.action import Approve, Decline
from prudentials.events.actions.money_actions import LodgeDeposit
from prudentials.state.notices.alerts import StoredAlerts
from tests.api.market import live_chain

DEPOSIT = LodgeDeposit(id="deposit", by="officer-1", reason="Received", company_id="ACME", amount=500)
ANSWER = {"id": "answer", "reason": "Checked"}


@pytest.mark.parametrize(
    ("answer", "ending"),
    [
        (Approve(**ANSWER, by="officer-2", action_id=DEPOSIT.id), "approved"),
        (Decline(**ANSWER, by="officer-2", action_id=DEPOSIT.id), "declined"),
        (Decline(**ANSWER, by="officer-1", action_id=DEPOSIT.id), "declined"),
    ],
    ids=["approved", "declined", "withdrawn"],
)
def test_it_ends_with_its_action_and_not_with_an_approval_that_is_refused(answer, ending):
    chain = live_chain(second_officer=True)

    def wanted():
        record = StoredAlerts(chain.restart().states["alerts"])
        alerts = [alert for alert in record.between(0, record.count) if alert.cause == "approval_wanted"]
        return alerts, record.are_awaiting([alert.id for alert in alerts])

    chain.act(DEPOSIT)
    assert chain.act(Approve(id="own", by="officer-1", reason="Mine", action_id=DEPOSIT.id)).state == "refused"
    assert wanted()[1] == [True]
    chain.act(answer)
    (raised, ended), awaiting = wanted()
    assert (awaiting, ended.subject_id, ended.clears) == ([False, False], raised.subject_id, "warning")
    assert ended.message.endswith(f"{ending}.")
