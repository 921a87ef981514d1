"""Wiring."""

from functools import partial

from enumreg.messaging.v1.operator_pb2 import ResumeFeedRequest
from enumreg.runtime import names
from enumreg.runtime.schema import open_database
from enumreg.runtime.service import Service
from enumreg_messaging import applier, late_responses, polling, pruning, recovery, status
from enumreg_messaging.mail import sending, transports
from enumreg_messaging.settings import Settings

__all__ = ["Settings", "wire"]


async def wire(service: Service, settings: Settings) -> None:
    database = await open_database(service, settings)
    policy = service.backend(names.POLICY, settings.policy_address)

    service.handle(polling.peek, polling.dequeue, polling.watch_queues, using=database)
    service.handle(polling.list_messages, using=database)
    service.handle(late_responses.report_deliveries, status.get_queue_status, using=database)
    service.route(ResumeFeedRequest, partial(recovery.resume_feed, database, policy))
    service.background("applying the feed", partial(applier.apply_feed, database, policy))
    service.background("late responses", partial(late_responses.sweep, database, settings.grace))
    service.background("pruning", partial(pruning.prune, database, policy, settings.grace))
    service.background("counting lists", partial(polling.count_parts, database), every=2)
    service.background("measuring queues", partial(status.measure, database), every=2)
    if transport := transports.chosen_transport(settings):
        mail = partial(sending.send_due, database, policy, transport, settings)
        service.background("mail", mail, every=1 if settings.is_sandbox else 60)
