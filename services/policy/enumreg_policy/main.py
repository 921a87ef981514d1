"""Settings and wiring."""

from datetime import timedelta
from functools import partial

from pydantic import Field

from enumreg import verdicts
from enumreg.runtime import names
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.schema import open_database
from enumreg.runtime.service import Service
from enumreg.runtime.settings import (
    Address,
    Addresses,
    DatabaseSettings,
    ServiceSettings,
    VerdictKeyFile,
)
from enumreg_policy import backfill, feed_status, retention
from enumreg_policy.commands import COMMANDS
from enumreg_policy.commands.handler import Peers
from enumreg_policy.feed import Feed
from enumreg_policy.lifecycle import Lifecycle
from enumreg_policy.operator import audit
from enumreg_policy.operator.accounts import Accounts
from enumreg_policy.operator.delegations import report_delegations
from enumreg_policy.operator.erasure import Eraser
from enumreg_policy.operator.exporting import export_objects
from enumreg_policy.operator.importing import get_plan, import_objects
from enumreg_policy.operator.interventions import Interventions
from enumreg_policy.operator.keys import Keys
from enumreg_policy.queries import checks, listings, number_listings, objects, public
from enumreg_policy.reads import Reads
from enumreg_policy.resolver import Resolver
from enumreg_policy.runner import Runner
from enumreg_policy.store.roids import Roids

# Every statement here goes by an index. A plan made while a table was small must not scan it later.
PLANNER = {"enable_seqscan": "off", "plan_cache_mode": "force_generic_plan"}
# A replica that freezes in the middle of a command must not keep its row locks.
LOCKS = {"idle_in_transaction_session_timeout": "30s"}


class Settings(ServiceSettings, DatabaseSettings):
    verdict_key_file: VerdictKeyFile = Field(
        description="The keys that token-verifier seals verdicts with, one a line."
    )
    roid_suffix: str = Field(
        "ENUMNL", pattern="^[A-Z0-9]{1,6}$", description="What new roids end in."
    )
    verifier_address: Addresses | None = Field(
        None,
        description="Where token-verifier is. Without it, a renewal that rests on a stored token"
        " gets 2400.",
    )
    resolver_address: Address | None = Field(
        None, description="A recursive resolver. If set, name servers' names must resolve."
    )
    event_retention_days: float = Field(
        7, ge=0, le=36500, description="How long events stay, also once every consumer has them."
    )
    retention_days: int | None = Field(
        None,
        ge=1,
        le=36500,
        description="How long history and ledger stay. Without it, for ever.",
    )


async def wire(service: Service, settings: Settings) -> None:
    database, plan = await open_database(service, settings, **PLANNER, **LOCKS), service.plan
    verdict_keys = Mounted(lambda: verdicts.parse_keys(settings.verdict_key_file.read_bytes()))
    reads = Reads(database, plan)
    runner = Runner(reads, Roids(settings.roid_suffix), verdict_keys)
    address = settings.verifier_address
    verifier = service.backend(names.VERIFIER, address) if address else None
    peers = Peers(reads, Resolver(settings.resolver_address, plan), verifier)
    for command in COMMANDS:
        service.route(command.request_type, partial(command.serve, runner, peers))
    service.handle(*checks.HANDLERS, *objects.HANDLERS, *audit.HANDLERS, using=reads)
    service.handle(*listings.HANDLERS, *number_listings.HANDLERS, *public.HANDLERS, using=reads)
    service.handle(import_objects, report_delegations, using=runner)
    service.handle(export_objects, using=database)
    service.handle(get_plan, using=plan)
    accounts, operator = Accounts(runner, reads), Interventions(runner, reads, verifier)
    service.handle(accounts.login, accounts.create_registrar, accounts.update_registrar)
    service.handle(accounts.get_registrar, accounts.list_registrars)
    keys = Keys(runner, reads)
    service.handle(keys.authenticate, keys.create, keys.list_all, keys.revoke)
    service.handle(
        operator.hold_number, operator.lock_number, operator.remove_number, operator.move_objects
    )
    service.handle(Eraser(runner, reads).erase_person)
    service.handle(operator.undelete_number)
    lifecycle = Lifecycle(runner, reads, settings.is_sandbox)
    service.handle(lifecycle.run_expiry)
    feed = Feed(database, plan, runner.committed, timedelta(settings.event_retention_days))
    service.handle(feed.follow, feed.acknowledge, feed.snapshot, feed.forget)
    service.handle(feed_status.get, using=reads)
    service.background("sequencing events", feed.sequence)
    service.background("listening for events", feed.listen)
    service.background("pruning events", feed.prune, every=5)
    service.background("measuring the feed", partial(feed_status.measure, reads), every=2)
    service.background("indexing older rows", partial(backfill.run, database), every=10)
    service.background("the daily job", lifecycle.run_when_due, every=60)
    if days := settings.retention_days:
        service.background("retention", partial(retention.prune, database, days), every=60)
