"""`enumreg admin entity`, `method` and `certificate`."""

import re
import sys
from datetime import UTC, datetime, time
from pathlib import Path
from typing import Annotated

import typer
from google.protobuf.field_mask_pb2 import FieldMask

from enumreg import clock
from enumreg.cli.admin.arguments import (
    Yes,
    certificate_in,
    confirm,
    is_readable,
    typed_day,
    typed_list,
)
from enumreg.cli.admin.connection import call, connect
from enumreg.cli.admin.output import Json, fields_of, moment, show_fields, show_rows
from enumreg.cli.conventions import new_app, printable
from enumreg.errors import Failure, as_failure
from enumreg.policy.v1.operator_pb2 import ListValidatedNumbersRequest, ListValidatedNumbersResponse
from enumreg.runtime.names import POLICY, VERIFIER
from enumreg.tokens import certificates, standing
from enumreg.tokens.standing import USE_NAMES, USES
from enumreg.verifier.v1 import accreditation_pb2 as api

# As many hex digits as a table shows, and as a command needs.
SHORT_FINGERPRINT = 12

entity = new_app("Validation entities.")
method = new_app("Their validation methods.")
certificate = new_app("The certificates that their tokens are checked against.")

EntityId = Annotated[str, typer.Argument(metavar="ENTITY", help="The entity's id in tokens.")]
MethodId = Annotated[str, typer.Argument(metavar="METHOD", help="The method's id in tokens.")]
OfEntity = Annotated[str | None, typer.Argument(metavar="ENTITY", help="Only this entity's.")]
Name = Annotated[str | None, typer.Option(help="A name for people.")]
Kinds = Annotated[
    list[str] | None,
    typer.Option(
        "--kind",
        metavar="KIND",
        help="A kind it may validate: *, ZONE/*, ZONE/KIND or KIND; or none. Can be repeated.",
    ),
]
Which = Annotated[
    str, typer.Argument(metavar="FINGERPRINT|FILE", help="The fingerprint's start is enough.")
]
Uses = Annotated[
    list[str] | None,
    typer.Option("--use", metavar="USE", help="create, renew or transfer; or none. Repeatable."),
]
From = Annotated[
    str | None, typer.Option("--from", metavar="DAY", help="Its first day: YYYY-MM-DD, UTC.")
]
Until = Annotated[
    str | None, typer.Option("--until", metavar="DAY", help="Its last day: YYYY-MM-DD, UTC.")
]


@entity.command("add")
def add_entity(id: EntityId, name: Name = None, kinds: Kinds = None, as_json: Json = False) -> None:
    """Accredit an entity, for every kind unless --kind is given."""
    new = api.Entity(id=id, name=name or "", kinds=typed_list(kinds or ["*"]))
    added = call(VERIFIER, api.CreateEntityRequest(entity=new), api.CreateEntityResponse)
    show_fields(fields_of(added.entity), as_json)


@entity.command("set")
def set_entity(id: EntityId, name: Name = None, kinds: Kinds = None, as_json: Json = False) -> None:
    """Change what is given. `--kind none` stops all its tokens."""
    changed = api.Entity(id=id, name=name or "", kinds=typed_list(kinds))
    request = api.UpdateEntityRequest(entity=changed, mask=_mask(name=name, kinds=kinds))
    show_fields(fields_of(call(VERIFIER, request, api.UpdateEntityResponse).entity), as_json)


@entity.command("list")
def list_entities(as_json: Json = False) -> None:
    """Show all entities."""
    found = call(VERIFIER, api.ListEntitiesRequest(), api.ListEntitiesResponse).entities
    show_rows([fields_of(each) for each in found], as_json, "no entities")


@method.command("add")
def add_method(
    entity: EntityId, id: MethodId, name: Name = None, kinds: Kinds = None, as_json: Json = False
) -> None:
    """Approve a method, for all of its entity's kinds unless --kind is given."""
    new = api.Method(entity=entity, id=id, name=name or "", kinds=typed_list(kinds or ["*"]))
    added = call(VERIFIER, api.CreateMethodRequest(method=new), api.CreateMethodResponse)
    show_fields(fields_of(added.method), as_json)


@method.command("set")
def set_method(
    entity: EntityId, id: MethodId, name: Name = None, kinds: Kinds = None, as_json: Json = False
) -> None:
    """Change what is given. `--kind none` withdraws the method."""
    changed = api.Method(entity=entity, id=id, name=name or "", kinds=typed_list(kinds))
    request = api.UpdateMethodRequest(method=changed, mask=_mask(name=name, kinds=kinds))
    show_fields(fields_of(call(VERIFIER, request, api.UpdateMethodResponse).method), as_json)


@method.command("list")
def list_methods(entity: OfEntity = None, as_json: Json = False) -> None:
    """Show the approved methods."""
    request = api.ListMethodsRequest(entity=entity or "")
    found = call(VERIFIER, request, api.ListMethodsResponse).methods
    show_rows([fields_of(each) for each in found], as_json, "no methods")


@certificate.command("add")
def add_certificate(
    entity: EntityId,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An X.509 certificate, or a bundle with it.")
    ],
    uses: Uses = None,
    first: From = None,
    last: Until = None,
    as_json: Json = False,
) -> None:
    """Pin a certificate: for every use and for its own dates, unless told otherwise."""
    new = _limited(uses or list(USES), first, last)
    new.entity, new.der = entity, _from_file(file).der
    request = api.CreateCertificateRequest(certificate=new)
    show_fields(_row(call(VERIFIER, request, api.CreateCertificateResponse).certificate), as_json)


@certificate.command()
def limit(
    which: Which, uses: Uses = None, first: From = None, last: Until = None, as_json: Json = False
) -> None:
    """Change what a certificate may authorise, or when."""
    mask = _mask(uses=uses, active_from=first, active_until=last)
    changed = _limited(uses, first, last)
    changed.fingerprint = _find(which, _certificates()).fingerprint
    request = api.UpdateCertificateRequest(certificate=changed, mask=mask)
    show_fields(_row(call(VERIFIER, request, api.UpdateCertificateResponse).certificate), as_json)


@certificate.command()
def revoke(which: Which, yes: Yes = False, as_json: Json = False) -> None:
    """Refuse its tokens from now on, for good. Its numbers stay until they expire."""
    pinned = _certificates()
    chosen = _find(which, pinned)
    details = certificates.from_der(chosen.der)
    confirm(printable(f"Revoke {details.subject} of entity {chosen.entity}, for good?"), yes)
    request = api.RevokeCertificateRequest(fingerprint=chosen.fingerprint)
    show_fields(_row(call(VERIFIER, request, api.RevokeCertificateResponse).certificate), as_json)
    for other in pinned:
        same_key = certificates.from_der(other.der).public_pem == details.public_pem
        if same_key and other is not chosen and not other.HasField("revoked_at"):
            print(f"warning: {other.fingerprint} has the same key, unrevoked", file=sys.stderr)


@certificate.command("numbers")
def list_numbers(which: Which, as_json: Json = False) -> None:
    """Show the numbers that hold a token which it signed."""
    chosen = _find(which, _certificates())
    request = ListValidatedNumbersRequest(entity=chosen.entity, certificate=chosen.fingerprint)
    with connect(POLICY) as policy:
        rows = [
            {"number": each.e164, "registrar": each.meta.sponsor, "expires": each.expires_on}
            for page in policy.stream(request, ListValidatedNumbersResponse)
            for each in page.numbers
        ]
    show_rows(rows, as_json, "no numbers")


@certificate.command("list")
def list_certificates(entity: OfEntity = None, as_json: Json = False) -> None:
    """Show the pinned certificates."""
    found = _certificates(entity or "")
    rows = [_row(each) for each in found]
    if not as_json:
        for row, each in zip(rows, found, strict=True):
            row["fingerprint"] = each.fingerprint[:SHORT_FINGERPRINT]
            del row["revoked_at"]
    show_rows(rows, as_json, "no certificates")


def _mask(**options: object) -> FieldMask:
    paths = [field for field, value in options.items() if value is not None]
    if not paths:
        raise Failure("nothing to change; --help lists the options")
    return FieldMask(paths=paths)


def _limited(uses: list[str] | None, first: str | None, last: str | None) -> api.Certificate:
    if unknown := set(typed_list(uses)) - USES.keys():
        raise Failure(f"--use: {unknown.pop()!r} is none of {', '.join(USES)}")
    limits = api.Certificate(uses=[USES[name] for name in typed_list(uses)])
    if first is not None:
        limits.active_from.FromDatetime(datetime.combine(typed_day(first, "--from"), time.min, UTC))
    if last is not None:
        end = datetime.combine(typed_day(last, "--until"), time.max, UTC)
        limits.active_until.FromDatetime(end)
    return limits


def _certificates(entity: str = "") -> list[api.Certificate]:
    request = api.ListCertificatesRequest(entity=entity)
    return list(call(VERIFIER, request, api.ListCertificatesResponse).certificates)


def _from_file(path: Path) -> certificates.Certificate:
    with as_failure(ValueError, prefix=path):
        return certificates.from_der(certificate_in(path))


def _find(which: str, pinned: list[api.Certificate]) -> api.Certificate:
    # As `openssl x509 -fingerprint -sha256` prints it, too.
    start = re.sub(r"[\s:]", "", which.rpartition("=")[2]).lower()
    if not re.fullmatch("[0-9a-f]{8,64}", start):
        if not is_readable(which):
            raise Failure(f"{which!r} is neither a file nor eight or more digits of a fingerprint")
        start = _from_file(Path(which)).fingerprint
    found = [each for each in pinned if each.fingerprint.startswith(start)]
    if len(found) != 1:
        raise Failure(f"{len(found) or 'no'} pinned certificates begin with {start}")
    return found[0]


def _row(pinned: api.Certificate) -> dict[str, object]:
    details = certificates.from_der(pinned.der)
    return {
        "fingerprint": pinned.fingerprint,
        "entity": pinned.entity,
        "state": standing.state_of(pinned, clock.now()),
        "uses": [USE_NAMES[use] for use in pinned.uses],
        "active_from": moment(pinned.active_from),
        "active_until": moment(pinned.active_until),
        "revoked_at": moment(pinned.revoked_at) if pinned.HasField("revoked_at") else None,
        "key_bits": details.key_bits,
        "subject": details.subject,
    }
