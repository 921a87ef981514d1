"""Signing and checking tokens. xmlsec and the profiles load on first use, to keep starts quick."""

import secrets
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Literal, Self

from enumreg import clock, conditions, safe_xml
from enumreg.client.arguments import listed, xml_bytes
from enumreg.client.connection import File, read_file
from enumreg.client.naming import typed_number
from enumreg.client.responses import Condition
from enumreg.conditions import Refused
from enumreg.errors import Failure, as_failure
from enumreg.registry.v1 import conditions_pb2
from enumreg.sandbox import description
from enumreg.tokens import extraction, formats
from enumreg.tokens.drafting import Claims, TokenData

Use = Literal["create", "renew", "transfer"]

YEAR = timedelta(days=365)


class Signer:
    """A validation entity, with one of its methods and its key."""

    def __init__(
        self, entity: str, method: str, keyfile: File, certfile: File, keypass: str | None = None
    ) -> None:
        """The files, or one for both, hold an RSA key of 1024 bits or more and its certificate."""
        from enumreg.tokens.signing import SigningKey

        self.entity = entity
        self.method = method
        self._key = SigningKey(read_file(keyfile), read_file(certfile), keypass)

    @classmethod
    def sandbox(cls, folder: File | None = None) -> Self:
        """The entity of the sandbox in `folder`, $ENUMREG_SANDBOX or the default folder."""
        found = description.read(Path(folder) if folder else None)["validation_entity"]
        return cls(found["id"], found["method"], found["key_file"], found["cert_file"])

    def create_token(
        self,
        number: str,
        *,
        registrar: str,
        last_number: str = "",
        serial: str = "",
        created_on: date | None = None,
        expires: date | timedelta | None = YEAR,
        data: TokenData | None = None,
        format: formats.FormatName | None = None,
        algorithm: formats.Algorithm = "rsa-sha256",
    ) -> bytes:
        """A signed token. Unless told otherwise it has a random serial and is dated today (UTC).

        `expires` is its last day, or the time from `created_on` to that day, or None for never.
        `last_number` makes it cover a range. The format is enum-nl, and for a range rfc5105.
        """
        format = format or ("rfc5105" if last_number else "enum-nl")
        if format not in formats.FORMATS or algorithm not in formats.SIGNATURE_METHODS:
            raise Failure(f"a token cannot have the format {format} with the algorithm {algorithm}")
        created_on = _day(created_on or clock.today())
        try:
            expires_on = created_on + expires if isinstance(expires, timedelta) else expires
        except OverflowError:
            raise Failure("the token would expire after the year 9999") from None
        claims = Claims(
            serial=serial or secrets.token_hex(10),
            e164=typed_number(number),
            last_e164=last_number and typed_number(last_number),
            entity=self.entity,
            registrar=registrar,
            method=self.method,
            created_on=created_on,
            expires_on=expires_on and _day(expires_on),
            data=data and _with_lists(data),
        )
        return self._key.issue(claims, formats.FORMATS[format], algorithm)


@dataclass(frozen=True, kw_only=True)
class TokenReport:
    """What a token says, and what is wrong with it. Trust what it says only if it `passes`.

    `zone` is empty if no profile has the number, and then no zone's rules were checked.
    `fingerprint` is the certificate's SHA-256.
    """

    passes: bool
    signature_holds: bool
    format: str
    serial: str
    e164: str
    last_e164: str
    entity: str
    registrar: str
    method: str
    created_on: date | None
    expires_on: date | None
    zone: str
    algorithm: str
    key_bits: int
    subject: str
    fingerprint: str
    conditions: tuple[Condition, ...]


def check_token(
    token: bytes | str,
    *,
    use: Use = "create",
    certfile: File | None = None,
    profiles: File | None = None,
    today: date | None = None,
) -> TokenReport:
    """Make the registry's checks offline, but for accreditation and the serial being unused.

    With `certfile`, the token must be signed under that certificate. `profiles` is a folder of
    zone profiles; without it, the shipped ones apply to the numbers that they know.
    """
    from enumreg.numbers.plan import Plan
    from enumreg.tokens import reading, rules
    from enumreg.tokens.standing import USES

    if use not in USES:
        raise Failure(f"a token is used to {', '.join(USES)}, not to {use}")
    read = reading.read(standalone(token))
    facts, certificate = read.facts, read.signature.certificate
    plan = Plan.load(Path(profiles) if profiles else None)
    zone = plan.zone_of(facts.e164)
    _, zone_findings = rules.judge(read, plan, USES[use], _day(today or clock.today()))
    if not (zone or profiles):
        zone_findings = [f for f in zone_findings if f.code != conditions.UNKNOWN_KIND.code]
    findings = read.findings + zone_findings
    if certfile and certificate and certificate.fingerprint != _fingerprint(certfile):
        details = f"the token was signed under another certificate than {certfile}"
        findings.append(conditions.UNKNOWN_CERTIFICATE(details))
    return TokenReport(
        passes=not any(map(conditions.is_error, findings)),
        signature_holds=not read.signature.findings,
        format=read.format.name,
        serial=facts.serial,
        e164=facts.e164,
        last_e164=facts.last_e164,
        entity=facts.entity,
        registrar=facts.registrar,
        method=facts.method,
        created_on=read.created_on,
        expires_on=read.expires_on,
        zone=zone.apex if zone else "",
        algorithm=read.signature.algorithm or "",
        key_bits=certificate.key_bits if certificate else 0,
        subject=certificate.subject if certificate else "",
        fingerprint=certificate.fingerprint if certificate else "",
        conditions=tuple(map(_condition, findings)),
    )


def standalone(content: bytes | str) -> bytes:
    """The token in a file, however that was saved, or the one token in a saved frame."""
    with as_failure(Refused, prefix="the token cannot be read"):
        root = safe_xml.parse(xml_bytes(content))
    if extraction.is_token(root):
        return extraction.extract(root)
    found = list(filter(extraction.is_token, root.iter()))
    if len(found) != 1:
        raise Failure(
            f"the document must hold one <token> of {formats.KNOWN}, and has {len(found)}"
        )
    return extraction.extract(found[0])


def _fingerprint(certfile: File) -> str:
    from enumreg.tokens import certificates

    with as_failure(ValueError, prefix=certfile):
        return certificates.from_file(read_file(certfile)).fingerprint


def _with_lists(data: TokenData) -> TokenData:
    phones, faxes, emails = (tuple(listed(each)) for each in (data.phones, data.faxes, data.emails))
    return replace(data, phones=phones, faxes=faxes, emails=emails)


def _day(value: date) -> date:
    """A `datetime` is a `date` too, and would be written with its time."""
    return date(value.year, value.month, value.day)


def _condition(found: conditions_pb2.Condition) -> Condition:
    severity = conditions.severity_name(found.severity)
    return Condition(
        code=found.code, severity=severity, message=found.message, details=found.details
    )
