"""Sending what is due. A message leaves its queue only after its mail was taken."""

import logging
from datetime import timedelta

from aiosmtplib import SMTPDataError, SMTPException, SMTPRecipientsRefused, SMTPResponseException
from prometheus_client import Counter

from enumreg import clock
from enumreg.conditions import UNAVAILABLE, Refused
from enumreg.messaging.v1.queue_pb2 import QueuedMessage
from enumreg.policy.v1.registrars_pb2 import GetRegistrarRequest, GetRegistrarResponse
from enumreg.runtime import jobs
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.storage.database import Database, Session
from enumreg_messaging.mail.addresses import mailbox
from enumreg_messaging.mail.letters import compose
from enumreg_messaging.mail.transports import Send, Transport
from enumreg_messaging.settings import Settings
from enumreg_messaging.store import queues

RETRY = timedelta(minutes=15)
# Only for mail that is kept in a folder.
DEFAULT_SENDER = "registry@enumreg.invalid"

log = logging.getLogger(__name__)

SENT = Counter("enumreg_mail_sent_total", "Messages that went out by mail.")
FAILED = Counter("enumreg_mail_failed_total", "Attempts to mail a message that failed.")


class _NoAddress(Exception):
    """Nothing can be mailed to this registrar for now."""


async def send_due(
    database: Database, policy: Backend, transport: Transport, settings: Settings
) -> None:
    async with database.session() as session:
        if not await queues.next_to_mail(session):
            return
    try:
        async with database.exclusive("mail") as session, transport() as send:
            while message := await queues.next_to_mail(session):
                await _deliver(session, policy, send, message, settings)
                await jobs.succeeded()
    except (SMTPException, OSError) as error:
        FAILED.inc()
        raise Refused(UNAVAILABLE(f"mail cannot be sent: {_cause(error)}")) from None


async def _deliver(
    session: Session, policy: Backend, send: Send, message: QueuedMessage, settings: Settings
) -> None:
    registrar, retry_at = message.notice.registrar, clock.now() + RETRY
    sender = settings.mail_from or DEFAULT_SENDER
    try:
        recipient = await _technical_address(policy, registrar)
        await send(compose(message, settings.mail_subject_prefix, sender, recipient))
    except (_NoAddress, SMTPException, OSError) as error:
        # Whatever the cause, this message must not stand in the way of the next.
        whole_queue = isinstance(error, _NoAddress | SMTPRecipientsRefused)
        async with session.transaction():
            await queues.postpone_mail(
                session, registrar, None if whole_queue else message.id, retry_at
            )
        if not (whole_queue or isinstance(error, SMTPDataError)):
            raise
        FAILED.inc()
        log.warning("message %d for %s was not mailed: %s", message.id, registrar, _cause(error))
        return
    async with session.transaction():
        await queues.remove(session, registrar, message.id)
    SENT.inc()


async def _technical_address(policy: Backend, registrar: str) -> str:
    try:
        found = await policy.call(GetRegistrarRequest(id=registrar), GetRegistrarResponse)
        return mailbox(found.registrar.email)
    except Refused as refused:
        if refused.result == 2400:
            raise
        raise _NoAddress("policy does not know the registrar") from None
    except ValueError:
        raise _NoAddress("the registrar has no usable technical address") from None


def _cause(error: Exception) -> str:
    """A mail server's own words may quote an address, so only its code is logged."""
    if isinstance(error, SMTPRecipientsRefused):
        error = error.recipients[0]
    if isinstance(error, SMTPResponseException):
        return f"the mail server answered {error.code} ({type(error).__name__})"
    return str(error)
