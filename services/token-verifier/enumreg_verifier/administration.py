"""The operator's RPCs."""

import logging
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

from google.protobuf.field_mask_pb2 import FieldMask
from google.protobuf.message import Message

from enumreg import clock
from enumreg.conditions import ALREADY_EXISTS, INVALID_VALUE, NOT_FOUND, Refused, require
from enumreg.numbers.plan import Plan
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.runtime.storage.database import Database, Session
from enumreg.tokens import certificates, syntax
from enumreg.tokens.standing import USE_NAMES
from enumreg.verifier.v1 import accreditation_pb2 as api
from enumreg_verifier.accreditation import Accreditation
from enumreg_verifier.mirror import Mirror
from enumreg_verifier.store import accreditation as store

K = TypeVar("K")
M = TypeVar("M", bound=Message)

MAX_NAME_LENGTH = 200
# 9999-12-31T23:59:59Z
LAST_SECOND = 253_402_300_799

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Office:
    plan: Plan
    database: Database
    mirror: Mirror

    @asynccontextmanager
    async def change(self, what: str) -> AsyncIterator[tuple[Session, Accreditation]]:
        """One transaction, with the tables as they stand in it."""
        async with self.database.transaction() as session:
            await store.lock(session)
            yield session, await store.load(session, self.plan)
        log.info("accreditation changed: %s", what)
        # The change stands even if this fails; the next poll brings it in.
        with suppress(Refused):
            await self.mirror.poll()


async def create_entity(
    office: Office, request: api.CreateEntityRequest
) -> api.CreateEntityResponse:
    entity = request.entity
    require(_well_described(entity, office.plan))
    async with office.change(f"added entity {entity.id}") as (session, current):
        if entity.id in current.entities:
            raise Refused(ALREADY_EXISTS(f"there is an entity {entity.id}"))
        await store.save_entity(session, entity)
    return api.CreateEntityResponse(entity=entity)


async def update_entity(
    office: Office, request: api.UpdateEntityRequest
) -> api.UpdateEntityResponse:
    name = f"entity {request.entity.id}"
    async with office.change(f"updated {name}") as (session, current):
        entity = _find(current.entities, request.entity.id, name)
        _apply(request.mask, request.entity, entity, ("name", "kinds"))
        require(_well_described(entity, office.plan))
        await store.save_entity(session, entity)
    return api.UpdateEntityResponse(entity=entity)


async def list_entities(
    office: Office, request: api.ListEntitiesRequest
) -> api.ListEntitiesResponse:
    return api.ListEntitiesResponse(entities=(await office.mirror.latest()).entities.values())


async def create_method(
    office: Office, request: api.CreateMethodRequest
) -> api.CreateMethodResponse:
    method = request.method
    name = f"method {method.id} of entity {method.entity}"
    require(_well_described(method, office.plan))
    async with office.change(f"added {name}") as (session, current):
        _find(current.entities, method.entity, f"entity {method.entity}")
        if (method.entity, method.id) in current.methods:
            raise Refused(ALREADY_EXISTS(f"there is a {name}"))
        await store.save_method(session, method)
    return api.CreateMethodResponse(method=method)


async def update_method(
    office: Office, request: api.UpdateMethodRequest
) -> api.UpdateMethodResponse:
    name = f"method {request.method.id} of entity {request.method.entity}"
    async with office.change(f"updated {name}") as (session, current):
        method = _find(current.methods, (request.method.entity, request.method.id), name)
        _apply(request.mask, request.method, method, ("name", "kinds"))
        require(_well_described(method, office.plan))
        await store.save_method(session, method)
    return api.UpdateMethodResponse(method=method)


async def list_methods(office: Office, request: api.ListMethodsRequest) -> api.ListMethodsResponse:
    found = (await _knowing(office, request.entity)).methods.values()
    return api.ListMethodsResponse(methods=(m for m in found if request.entity in ("", m.entity)))


async def create_certificate(
    office: Office, request: api.CreateCertificateRequest
) -> api.CreateCertificateResponse:
    pinned = request.certificate
    pinned.ClearField("revoked_at")
    _complete(pinned)
    what = f"added certificate {pinned.fingerprint} of entity {pinned.entity}"
    async with office.change(what) as (session, current):
        _find(current.entities, pinned.entity, f"entity {pinned.entity}")
        if known := current.certificates.get(pinned.fingerprint):
            state = "was revoked for" if known.HasField("revoked_at") else "belongs to"
            raise Refused(ALREADY_EXISTS(f"this certificate {state} entity {known.entity}"))
        await store.save_certificate(session, pinned)
    return api.CreateCertificateResponse(certificate=pinned)


async def update_certificate(
    office: Office, request: api.UpdateCertificateRequest
) -> api.UpdateCertificateResponse:
    name = f"certificate {request.certificate.fingerprint}"
    async with office.change(f"updated {name}") as (session, current):
        pinned = _find(current.certificates, request.certificate.fingerprint, name)
        if pinned.HasField("revoked_at"):
            raise Refused(INVALID_VALUE(f"{name} is revoked, and stays so"))
        _apply(request.mask, request.certificate, pinned, ("uses", "active_from", "active_until"))
        _complete(pinned)
        await store.save_certificate(session, pinned)
    return api.UpdateCertificateResponse(certificate=pinned)


async def revoke_certificate(
    office: Office, request: api.RevokeCertificateRequest
) -> api.RevokeCertificateResponse:
    name = f"certificate {request.fingerprint}"
    async with office.change(f"revoked {name}") as (session, current):
        pinned = _find(current.certificates, request.fingerprint, name)
        if not pinned.HasField("revoked_at"):
            pinned.revoked_at.FromSeconds(int(clock.now().timestamp()))
            await store.save_certificate(session, pinned)
    return api.RevokeCertificateResponse(certificate=pinned)


async def list_certificates(
    office: Office, request: api.ListCertificatesRequest
) -> api.ListCertificatesResponse:
    found = (await _knowing(office, request.entity)).certificates.values()
    return api.ListCertificatesResponse(
        certificates=(each for each in found if request.entity in ("", each.entity))
    )


HANDLERS = (
    create_entity,
    update_entity,
    list_entities,
    create_method,
    update_method,
    list_methods,
    create_certificate,
    update_certificate,
    revoke_certificate,
    list_certificates,
)


async def _knowing(office: Office, entity: str) -> Accreditation:
    current = await office.mirror.latest()
    if entity:
        _find(current.entities, entity, f"entity {entity}")
    return current


def _find(table: Mapping[K, M], key: K, name: str) -> M:
    if key not in table:
        raise Refused(NOT_FOUND(f"there is no {name}"))
    return table[key]


def _apply(mask: FieldMask, source: M, target: M, changeable: Sequence[str]) -> None:
    if not mask.paths or not set(mask.paths) <= set(changeable):
        raise Refused(INVALID_VALUE(f"name what to change, out of {', '.join(changeable)}"))
    mask.MergeMessage(source, target, replace_message_field=True, replace_repeated_field=True)


def _well_described(item: api.Entity | api.Method, plan: Plan) -> Iterator[Condition]:
    if syntax.SHORT.read(item.id) != item.id or not item.id.isprintable():
        yield INVALID_VALUE(f"an id is {syntax.SHORT.expected}, without space around them")
    if len(item.name) > MAX_NAME_LENGTH:
        yield INVALID_VALUE(f"a name has at most {MAX_NAME_LENGTH} characters")
    for unknown in plan.unknown_kinds(item.kinds):
        yield INVALID_VALUE(f"{unknown!r} is none of the kinds {', '.join(plan.kind_names)}")


def _complete(pinned: api.Certificate) -> None:
    """Fill in what follows from the certificate itself, and check the rest."""
    try:
        certificate = certificates.from_der(pinned.der)
    except ValueError as error:
        raise Refused(INVALID_VALUE(f"the certificate cannot be used: {error}")) from None
    pinned.fingerprint = certificate.fingerprint
    pinned.uses[:] = sorted(set(pinned.uses))
    if not pinned.HasField("active_from"):
        pinned.active_from.FromDatetime(certificate.parsed.not_valid_before_utc)
    if not pinned.HasField("active_until"):
        pinned.active_until.FromDatetime(certificate.parsed.not_valid_after_utc)
    pinned.active_from.nanos = pinned.active_until.nanos = 0
    require(_usable(pinned, certificate.key_bits))


def _usable(pinned: api.Certificate, key_bits: int) -> Iterator[Condition]:
    if key_bits < certificates.MIN_KEY_BITS:
        yield INVALID_VALUE(f"its key has {key_bits} bits, under {certificates.MIN_KEY_BITS}")
    if not USE_NAMES.keys() >= set(pinned.uses):
        yield INVALID_VALUE(f"a use is one of {', '.join(USE_NAMES.values())}")
    if not 0 <= pinned.active_from.seconds <= pinned.active_until.seconds <= LAST_SECOND:
        yield INVALID_VALUE("the active period must begin before it ends, from 1970 to 9999")
