"""Programs for domains and their NAPTRs (RFC 4114)."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from enumreg.cli.client.calls import Dial, calls_to, dialled
from enumreg.cli.client.display import naptr_text
from enumreg.cli.client.options import DAY, OptionalTokenFile, read_token, typed_day
from enumreg.cli.client.parsing import Option, given
from enumreg.cli.client.registry import Registry
from enumreg.client import EppError, Failure, Naptr, Registration
from enumreg.client.arguments import words

OBJECT_EXISTS = 2302
# The usual Enumservice of a URI scheme, from IANA's registry.
SERVICES = {
    "sip": "E2U+sip",
    "sips": "E2U+sip",
    "mailto": "E2U+email:mailto",
    "http": "E2U+web:http",
    "https": "E2U+web:https",
    "tel": "E2U+voice:tel",
    "xmpp": "E2U+xmpp",
    "h323": "E2U+h323",
}

Name = Annotated[str, Option("--e164number", "A number in any zone, or its domain name.", "NUMBER")]
Years = Annotated[int | None, Option("--years", "The period.", "N")]


@dataclass
class Contacts:
    """Its contacts, by their ids or roids."""

    registrant: Annotated[str | None, Option("--registrant", "The number's holder.", "ID")] = None
    admin: Annotated[list[str] | None, Option("--admin", "Can be repeated.", "ID")] = None
    tech: Annotated[list[str] | None, Option("--tech", "Can be repeated.", "ID")] = None
    billing: Annotated[list[str] | None, Option("--billing", "Can be repeated.", "ID")] = None


@dataclass
class Record:
    """The NAPTR."""

    uri: Annotated[
        str | None, Option("--uri", "Short for the --regexp that always gives this URI.", "URI")
    ] = None
    service: Annotated[
        str | None, Option("--service", "Such as E2U+sip. A usual --uri implies it.")
    ] = None
    regexp: Annotated[str | None, Option("--regexp", "With single backslashes.")] = None
    replacement: Annotated[str | None, Option("--replacement", metavar="NAME")] = None
    order: Annotated[int | None, Option("--order", "If new, 100.", "N")] = None
    preference: Annotated[int | None, Option("--preference", "If new, 10.", "N")] = None
    flags: Annotated[str | None, Option("--flags", "If new, u with a regexp.")] = None

    def fields(self) -> dict[str, Any]:
        fields = dict(given(self))
        if (uri := fields.pop("uri", None)) is not None:
            if self.regexp is not None:
                raise Failure("give --uri or --regexp, not both")
            fields["regexp"] = "!^.*$!{}!".format(re.sub(r"[!\\]", r"\\\g<0>", uri))
        return fields

    def new(self) -> Naptr:
        fields = self.fields()
        if not (fields.get("regexp") or self.replacement):
            raise Failure("a NAPTR needs --uri, --regexp or --replacement")
        service = self.service or SERVICES.get((self.uri or "").partition(":")[0].lower())
        if not service:
            raise Failure("the NAPTR needs --service, such as E2U+sip")
        flags = "u" if fields.get("regexp") else ""
        return Naptr(**{"flags": flags, **fields, "service": service})


def createdomain(
    registry: Registry,
    name: Name,
    record: Record,
    contacts: Contacts,
    hostnames: Annotated[
        list[str] | None, Option("--hostname", "Delegate it to these name servers.", "NAME")
    ] = None,
    tokenfile: OptionalTokenFile = None,
    years: Years = None,
    dial: Dial = None,
) -> Registration:
    """It can be given a first NAPTR."""
    naptrs = [record.new()] if given(record) else []
    if naptrs:
        registry.calls = calls_to(dialled(registry, name, dial), naptrs)
    token = read_token(tokenfile) if tokenfile else None
    for hostname in words(hostnames):
        try:
            registry.client.create_host(hostname)
        except EppError as error:
            if error.response.code != OBJECT_EXISTS:
                raise
    return registry.client.create_domain(
        name,
        naptrs=naptrs,
        name_servers=words(hostnames),
        token=token,
        years=years,
        **given(contacts),
    )


def renewdomain(
    registry: Registry,
    name: Name,
    tokenfile: OptionalTokenFile = None,
    years: Years = None,
    expires: Annotated[
        str | None, Option("--curexpdate", "Its present expiry, so that a retry adds nothing.", DAY)
    ] = None,
) -> Registration:
    token = read_token(tokenfile) if tokenfile else None
    expires_on = typed_day(expires, "--curexpdate")
    return registry.client.renew_domain(name, years=years, token=token, expires_on=expires_on)


def addnaptr(registry: Registry, name: Name, record: Record, dial: Dial = None) -> list[Naptr]:
    added = [record.new()]
    registry.calls = calls_to(dialled(registry, name, dial), added)
    registry.client.update_naptrs(name, add=added)
    return added


def removenaptr(
    registry: Registry,
    name: Name,
    record: Record,
    every: Annotated[bool, Option("--all", "Remove every one that matches.")] = False,
) -> list[Naptr]:
    """The options must match exactly one, unless --all is given."""
    wanted = record.fields()
    if not (wanted or every):
        raise Failure("say which NAPTR, for instance with --uri or --service, or give --all")
    found = [each for each in _naptrs(registry, name) if _matches(each, wanted)]
    if not found:
        raise Failure("no NAPTR matches; `enumreg client listnaptrs` shows them")
    if len(found) > 1 and not every:
        listed = "; ".join(map(naptr_text, found))
        raise Failure(f"{len(found)} NAPTRs match ({listed}); say more, or give --all")
    registry.client.update_naptrs(name, remove=found)
    return found


def listnaptrs(registry: Registry, name: Name, dial: Dial = None) -> list[Naptr]:
    naptrs = _naptrs(registry, name)
    registry.calls = calls_to(dialled(registry, name, dial), naptrs)
    return naptrs


def _naptrs(registry: Registry, name: str) -> list[Naptr]:
    naptrs = registry.client.info_domain(name).naptrs
    return sorted(naptrs, key=lambda each: (each.order, each.preference))


def _matches(naptr: Naptr, wanted: dict[str, Any]) -> bool:
    def comparable(field: str, value: object) -> object:
        return value if field == "regexp" else str(value).lower().removesuffix(".")

    return all(comparable(f, getattr(naptr, f)) == comparable(f, v) for f, v in wanted.items())
