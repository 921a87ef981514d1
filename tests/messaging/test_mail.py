import email
import email.policy
import ssl
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from lxml import etree

from enumreg.errors import StartupError
from enumreg.messaging.v1.queue_pb2 import QueuedMessage
from enumreg.sandbox.ports import HOST, free_port
from enumreg_messaging.mail.addresses import mailbox
from enumreg_messaging.mail.letters import compose
from enumreg_messaging.settings import Settings
from tests.messaging.accounts import Account
from tests.support.waiting import eventually


def parsed(content):
    return email.message_from_bytes(content, policy=email.policy.default)


def age(account, days):
    account.sandbox.sql(
        "UPDATE messaging.messages SET queued_at = now() - $2 * interval '1 day',"
        " mail_retry_at = NULL WHERE registrar = $1",
        account.id,
        days,
    )


class Mailbox:
    def __init__(self):
        self.taken = []
        self.refusing = True

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return f"550 no {address} here"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.refusing and b"spam" in parsed(envelope.content).get_payload(decode=True):
            return "451 not now"
        self.taken.append(envelope)
        return "250 OK"


@contextmanager
def mail_server(port, tls_dir):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(tls_dir / "tls.crt", tls_dir / "tls.key")
    server = Controller(
        Mailbox(),
        HOST,
        port,
        server_hostname="localhost",
        tls_context=context,
        require_starttls=True,
        auth_required=True,
        authenticator=lambda *given: AuthResult(success=given[-1] == (b"registry", b"s3cret")),
    )
    server.start()
    try:
        yield server.handler
    finally:
        server.stop()


def test_the_sandbox_keeps_mail_in_a_folder_after_21_days(sandbox, account):
    young = Account(sandbox)
    young.notify()
    number = account.notify("Zoë <&>")
    account.wait_for(1)
    message_id = account.peek().message.id
    age(young, 20.9), age(account, 21)
    account.wait_for(0)
    (path,) = (sandbox.folder / "mail").glob(f"{message_id}.*.eml")
    mail = parsed(path.read_bytes())
    assert mail["To"] == "noc@registrar.example"
    assert mail["Subject"] == (
        f"[enumreg registry] #{message_id} MT000101: number {number} updated by the registry"
    )
    body = mail.get_payload(decode=True)
    assert body.startswith(b"<?xml")
    assert etree.fromstring(body).findtext(".//{*}reason") == "Zoë <&>"
    assert len(young.drain()) == 1


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_a_message_leaves_its_queue_only_once_the_mail_server_took_it(sandbox, account):
    gone, unknown = Account(sandbox, "gone@registrar.example"), Account(sandbox, "")
    gone.notify(), unknown.notify(), account.notify("spam"), account.notify()
    account.wait_for(2)
    port, tls_dir = free_port([]), sandbox.home.identity("epp")
    # This replica's clock is a day ahead, so the sandbox's own does not see the messages as due.
    with sandbox.replica(
        "messaging",
        clock_offset_seconds=86400,
        smtp_address=f"localhost:{port}",
        smtp_ca_file=tls_dir / "ca.crt",
        smtp_username="registry",
        smtp_password="s3cret",
        mail_from="support@registry.example",
    ) as replica:
        for each in (gone, unknown, account):
            age(each, 20.5)
        eventually(lambda: "mail cannot be sent" in replica.log.read_text())
        assert account.peek().queue.count == 2
        with mail_server(port, tls_dir) as server:
            account.wait_for(1)
            assert account.peek().message.notice.change.reason == "spam"
            server.refusing = False
            age(account, 20.5)
            account.wait_for(0)
        log = replica.log.read_text()
    addresses = [(each.mail_from, each.rcpt_tos) for each in server.taken]
    assert addresses == [("support@registry.example", ["noc@registrar.example"])] * 2
    assert len(gone.drain()) == len(unknown.drain()) == 1
    assert "answered 550" in log
    assert "gone@" not in log
    assert "s3cret" not in log


@pytest.mark.parametrize(
    ("cltrid", "shown"),
    [
        ("a\r\nBcc: x@example.net", "a  Bcc: x@example.net"),
        ("=?utf-8?q?=0D=0ABcc:_x@example.net?=", "=?utf-8?q?=0D=0ABcc:_x@example.net?="),
        ("Zoë\u2028Müller", "Zoë Müller"),
    ],
)
def test_a_cltrid_stays_text_in_the_subject(cltrid, shown):
    message = QueuedMessage(id=7)
    late = message.notice.late_response
    late.command.cltrid, late.command.request_id, late.command.dialect = cltrid, "S-1", 2
    late.outcome.object_type, late.outcome.action = 1, 2
    mail = parsed(compose(message, "[r]", "a@example.net", "b@example.net").content)
    assert "Bcc" not in mail
    assert mail["Subject"] == (
        f"[r] #7 MT000001: EPP response to command with clTRID [{shown}] and svTRID [S-1]"
    )


@pytest.mark.parametrize("address", ["", "a", "a@b.nl, c@d.nl", "a@b.nl\r\nRCPT TO:<c@d.nl>", "@b"])
def test_only_one_plain_address_is_mailed(address):
    with pytest.raises(ValueError, match="one plain address"):
        mailbox(address)


def test_an_international_domain_is_mailed_in_ascii():
    assert mailbox("noc@müller.example") == "noc@xn--mller-kva.example"


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"SMTP_ADDRESS": "localhost:25"}, "MAIL_FROM"),
        ({"SMTP_USERNAME": "a"}, "SMTP_PASSWORD"),
        ({"SMTP_USERNAME": "a", "SMTP_PASSWORD": "b", "SMTP_SECURITY": "none"}, "SMTP_SECURITY"),
        ({"SMTP_CA_FILE": __file__}, "SMTP_CA_FILE"),
    ],
)
def test_incomplete_mail_settings_stop_the_start(sandbox, monkeypatch, settings, named):
    given = {f"ENUMREG_{name}": value for name, value in settings.items()}
    for name, value in (sandbox.home.environment("messaging") | given).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(StartupError, match=f"ENUMREG_{named}"):
        Settings.load()
