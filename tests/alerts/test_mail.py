import pytest

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Contact, Participant
from prudentials.state.notices.mail import Attachment, Document, post
from prudentials.state.views import Views
from tests.alerts.receivers import until
from tests.api.console import Console
from tests.chain import Chain
from tests.ledger.scenario import messages, prices

REPORT = Document("Week 24\r\nBcc: =?utf-8?q?x?=", "Dear <b>Acme</b>", [Attachment("week.xlsx", b"PK\x00\xff")])


@pytest.fixture(autouse=True)
def console(redis, namespace):
    contacts = [Contact(company_id="ACME", email=f"{name}@acme.example") for name in ("a", "b", "gone")]
    chain = Chain(now="2025-03-03").load(
        messages(Participant(company_id="ACME", category="customer"), *contacts, prices(100, "2025-03-02", 1))
    )
    return Console(redis, namespace, chain)


def posted(alerting, to, **more):
    return post(alerting.redis, alerting.namespace, REPORT, about="week-24", company_id="ACME", to=to, by="me", **more)


def mail_when(alerting, condition):
    stored = Views(alerting.redis, alerting.namespace).mail
    return until(lambda: condition(mail := stored.get("week-24")) and mail)


def test_a_document_waits_for_the_server_then_goes_once_to_each_contact_and_nobody_else(alerting, mailbox):
    alerting.set_up(desk=f'url = "{mailbox.url}&cc=manager@example.com"')
    assert posted(alerting, ["a@acme.example", "b@acme.example"])
    assert not posted(alerting, ["c@acme.example"])
    with alerting.sender():
        assert mail_when(alerting, lambda mail: mail.copies[0].error).state == "waiting"
        mailbox.up()
        mail = mail_when(alerting, lambda mail: mail.state == "delivered")
    assert sorted(message.recipients for message in mailbox.got) == [["a@acme.example"], ["b@acme.example"]]
    message = mailbox.got[0]
    [attached] = message.iter_attachments()
    assert (attached.get_filename(), attached.get_content()) == ("week.xlsx", b"PK\x00\xff")
    assert message.get_body(["plain", "html"]).get_content_type() == "text/plain"
    assert message.get_body(["plain"]).get_content() == "Dear <b>Acme</b>"
    assert message["Subject"].replace("\N{ZERO WIDTH SPACE}", "") == "Week 24 Bcc: =?utf-8?q?x?="
    assert Views(alerting.redis, alerting.namespace).mail.document(mail)[1:] == REPORT[1:]


def test_a_copy_that_the_server_keeps_refusing_fails_and_says_why(alerting, mailbox):
    mailbox.up().refusal = "550 No such user"
    alerting.set_up(desk=mailbox)
    posted(alerting, ["gone@acme.example"])
    with alerting.sender():
        [copy] = mail_when(alerting, lambda mail: mail.state == "failed").copies
    assert copy.error == "The mail server refused the message. Check the addresses."


def test_a_waiting_report_goes_only_to_those_who_still_get_reports(alerting, mailbox, console):
    posted(alerting, ["a@acme.example", "b@acme.example", "gone@acme.example"])
    contacts, why = "/api/v1/companies/ACME/contacts", {"reason": "Left"}
    console.client().post(f"{contacts}/remove", json=why | {"email": "gone@acme.example"}).raise_for_status()
    console.client().post(contacts, json=why | {"email": "b@acme.example", "reports": False}).raise_for_status()
    alerting.set_up(desk=mailbox.up())
    with alerting.sender():
        mail = mail_when(alerting, lambda mail: mail.state == "delivered")
    assert [copy.state for copy in mail.copies] == ["delivered", "withdrawn", "withdrawn"]
    assert [message.recipients for message in mailbox.got] == [["a@acme.example"]]


def test_a_document_for_nobody_is_refused(alerting):
    with pytest.raises(RefusedError, match="ACME has no contact"):
        posted(alerting, [])
