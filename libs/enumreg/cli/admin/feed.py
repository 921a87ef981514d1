"""`enumreg admin feed`."""

from typing import Annotated

import typer

from enumreg.cli.admin.arguments import DryRun, Yes, confirm
from enumreg.cli.admin.connection import call
from enumreg.cli.admin.output import Json, fields_of, show_fields
from enumreg.cli.conventions import new_app, printable
from enumreg.errors import Failure
from enumreg.messaging.v1.operator_pb2 import ResumeFeedRequest, ResumeFeedResponse
from enumreg.policy.v1 import feed_pb2
from enumreg.runtime.names import MESSAGING, POLICY

app = new_app("The event feed and its consumers. `enumreg admin status` shows their lag.")


@app.command()
def forget(
    consumer: Annotated[str, typer.Argument(metavar="CONSUMER", help="As `status` names it.")],
    yes: Yes = False,
) -> None:
    """Stop keeping events for a consumer that is gone for good."""
    log = call(POLICY, feed_pb2.GetFeedStatusRequest(), feed_pb2.GetFeedStatusResponse)
    if consumer not in log.consumers:
        known = printable(", ".join(sorted(log.consumers)))
        raise Failure(f"the feed has no consumer {consumer!r}; it has: {known}")
    confirm(f"Let policy prune events that {consumer} has not applied?", yes)
    call(POLICY, feed_pb2.ForgetConsumerRequest(consumer=consumer), feed_pb2.ForgetConsumerResponse)
    print(f"forgot {consumer}")


@app.command()
def resume_messaging(
    force: Annotated[
        bool, typer.Option("--force", help="Go on even if events are then skipped or repeated.")
    ] = False,
    dry_run: DryRun = False,
    as_json: Json = False,
) -> None:
    """After a restore, take messaging back to the last event that it shares with policy.

    Queued messages about changes that policy no longer has are withdrawn.
    """
    request = ResumeFeedRequest(dry_run=dry_run, force=force)
    resumed = call(MESSAGING, request, ResumeFeedResponse, timeout=600)
    show_fields({**fields_of(resumed), "dry_run": dry_run}, as_json)
