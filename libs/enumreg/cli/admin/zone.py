"""`enumreg admin zone`."""

import json
import os
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from enumreg.cli.admin.connection import call, connect
from enumreg.cli.admin.output import Json, Row, moment, show_fields, show_rows
from enumreg.cli.conventions import new_app, printable
from enumreg.errors import Failure
from enumreg.runtime import names
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.zone.v1 import operator_pb2 as api

POLL_SECONDS = 0.25

app = new_app("The published zones.")

Apex = Annotated[str, typer.Argument(metavar="ZONE", help="The apex, as in 1.3.e164.arpa.")]
AnyApex = Annotated[
    str | None, typer.Argument(metavar="ZONE", help="The apex. [default: every zone]")
]


@app.command()
def status(as_json: Json = False) -> None:
    """Show the lag behind policy, and each zone's and secondary's serial.

    Exits with 1 if something waits for you.
    """
    with connect(names.ZONE) as client:
        found = _status(client)
    feed = {
        "position": found.position,
        "events_behind": max(found.head - found.position, 0) if found.HasField("head") else None,
        "name_servers_pending": found.name_servers_pending,
        "routes_pending": found.routes_pending,
        "blocks_pending": found.blocks_pending,
        "rebuilding": found.rebuilding,
    }
    zones = [
        {
            "zone": zone.apex,
            "serial": zone.serial if zone.HasField("serial") else None,
            "numbers": zone.numbers,
            "removals_held": zone.removals_held,
        }
        for zone in found.zones
    ]
    secondaries = [_secondary(zone.apex, each) for zone in found.zones for each in zone.secondaries]
    problems = list(_problems(found))
    if as_json:
        everything = {**feed, "zones": zones, "secondaries": secondaries, "problems": problems}
        show_fields(everything, as_json)
    else:
        show_fields(feed, as_json)
        print()
        show_rows(zones, as_json)
        print()
        show_rows(secondaries, as_json, "no secondaries are notified")
        for problem in problems:
            print(f"\n{problem}")
    raise typer.Exit(1 if problems else 0)


@app.command()
def export(
    zone: Apex,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", dir_okay=False, help="Replaced only by a whole zone."),
    ] = None,
) -> None:
    """Write a zone file, to standard output by default."""
    with connect(names.ZONE) as client:
        responses = client.stream(api.ExportZoneRequest(zone=zone), api.ExportZoneResponse)
        parts = (response.text.encode() for response in responses)
        if output is None:
            sys.stdout.buffer.writelines(parts)
        elif output.exists() and not output.is_file():
            with output.open("wb") as device:
                device.writelines(parts)
        else:
            _replace(output.resolve(), parts)


@app.command()
def verify(
    zone: AnyApex = None,
    server: Annotated[
        str | None,
        typer.Option(metavar="HOST[:PORT]", help="The name server. [default: sandbox]"),
    ] = None,
    tsig_key_file: Annotated[
        Path | None,
        typer.Option(envvar="ENUMREG_TSIG_KEY_FILE", help="The TSIG key for the transfer."),
    ] = None,
    query: Annotated[
        bool,
        typer.Option("--query", help="Query instead of transfer. Finds no surplus names."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Name each difference between policy and a name server. Exits with 1 if there is one."""
    # dnspython would slow the start of every other command.
    from enumreg.cli.admin import zone_verification

    known, problems = zone_verification.compare_profiles()
    for problem in problems:
        print(printable(problem), file=sys.stderr)
    apexes = [apex for apex in _apexes(zone) if apex in known or not known]
    agrees = zone_verification.verify(apexes, server, tsig_key_file, query, as_json)
    raise typer.Exit(0 if agrees and not problems else 1)


@app.command("check-delegations")
def check_delegations(
    zone: AnyApex = None,
    resolver: Annotated[
        str | None,
        typer.Option(
            metavar="HOST[:PORT]",
            envvar="ENUMREG_RESOLVER_ADDRESS",
            help="A recursive resolver. No other server is asked.",
        ),
    ] = None,
    notify: Annotated[
        bool, typer.Option("--notify", help="Tell the sponsors by poll message.")
    ] = False,
    timeout: Annotated[
        int, typer.Option(min=1, max=600, help="Seconds to wait for each answer.")
    ] = 20,
    as_json: Json = False,
) -> None:
    """Name lame servers, and DS records that match no key. Exits with 1 if there is one."""
    # dnspython names DSA as it loads.
    warnings.filterwarnings("ignore", "DSA is deprecated")
    from enumreg.cli.admin import zone_delegations

    if not resolver:
        raise Failure("name a resolver, with --resolver or ENUMREG_RESOLVER_ADDRESS")
    sound = zone_delegations.check(_apexes(zone), resolver, timeout, notify, as_json)
    raise typer.Exit(0 if sound else 1)


@app.command()
def rebuild(as_json: Json = False) -> None:
    """Bring every zone in line with policy's snapshot, and follow the feed from there."""
    with connect(names.ZONE) as client:
        if not _status(client).HasField("head"):
            raise Failure("the zone service cannot reach policy, which has the snapshot")
        client.call(api.RebuildZonesRequest(), api.RebuildZonesResponse)
        print("rebuilding; it goes on if you interrupt this command", file=sys.stderr)
        while _status(client).rebuilding:
            time.sleep(POLL_SECONDS)
    status(as_json)


@app.command()
def approve(zone: Apex, as_json: Json = False) -> None:
    """Take the numbers whose removal the guard holds out of the DNS. `verify` lists them."""
    request = api.ApproveRemovalsRequest(zone=zone)
    count = call(names.ZONE, request, api.ApproveRemovalsResponse, timeout=300).approved
    print(json.dumps({"approved": count}) if as_json else f"approved {count:,} removals")


def _apexes(zone: str | None) -> list[str]:
    with connect(names.ZONE) as client:
        apexes = [each.apex for each in _status(client).zones]
    if zone is None:
        return apexes
    if (apex := zone.lower().removesuffix(".")) not in apexes:
        raise Failure(f"{zone!r} is not one of the zones: {', '.join(apexes)}")
    return [apex]


def _status(client: DirectClient) -> api.GetZoneStatusResponse:
    return client.call(api.GetZoneStatusRequest(), api.GetZoneStatusResponse)


def _secondary(apex: str, found: api.Secondary) -> Row:
    fetched = found.HasField("transferred_serial")
    return {
        "zone": apex,
        "secondary": found.address,
        "serves": found.served_serial if found.HasField("served_serial") else None,
        "fetched": found.transferred_serial if fetched else None,
        "fetched_at": moment(found.transferred_at) if fetched else None,
        "lag_seconds": round(found.lag_seconds, 1) if fetched else None,
    }


def _problems(found: api.GetZoneStatusResponse) -> Iterator[str]:
    if not found.HasField("head"):
        yield "Policy does not answer. The zones are served as they are."
    if found.feed_problem:
        yield (
            f"The feed cannot be followed ({found.feed_problem}). The zones are served as they"
            " are until you run `enumreg admin zone rebuild`."
        )
    for mismatch in found.profile_mismatches:
        yield f"The zone service {mismatch}. Check ENUMREG_PROFILE_DIR."
    for zone in found.zones:
        if zone.problem:
            yield f"{zone.apex}: {zone.problem}."
        if zone.removals_held:
            yield (
                f"The guard holds {zone.removals_held:,} removals from {zone.apex}. `enumreg admin"
                f" zone verify` lists them; `enumreg admin zone approve {zone.apex}` lets them go."
            )


def _replace(path: Path, parts: Iterator[bytes]) -> None:
    """A name server would load half a zone file without complaint."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("xb") as file:
            file.writelines(parts)
        draft.replace(path)
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
