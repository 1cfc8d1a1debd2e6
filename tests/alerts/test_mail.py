import pytest

from prudentials.errors import RefusedError
from prudentials.state.notices.mail import Attachment, Document, post
from prudentials.state.views import Views
from tests.alerts.receivers import until

REPORT = Document("Week 24\r\nBcc: =?utf-8?q?x?=", "Dear <b>Acme</b>", [Attachment("week.xlsx", b"PK\x00\xff")])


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


def test_a_document_for_nobody_is_refused(alerting):
    with pytest.raises(RefusedError, match="ACME has no contact"):
        posted(alerting, [])
