"""What `list` and `search` show of each type of object."""

from collections.abc import Callable, Iterable
from typing import Any

from enumreg.cli.admin.output import Row
from enumreg.registry.v1.objects_pb2 import Contact, Host, Meta, Nsset, Number, Route
from enumreg.registry.v1.records_pb2 import Naptr


def _number(number: Number) -> Row:
    return {
        "number": number.e164,
        **_meta(number.meta),
        "kind": number.kind,
        "block": number.block,
        "expires": number.expires_on or None,
        "holder": number.numberholder.id or None,
        "set": number.nsset_roid or None,
        "name_servers": list(number.hostnames),
        "route": number.route or None,
        "naptrs": _naptrs(number.naptrs),
    }


def _contact(contact: Contact) -> Row:
    card, postal = contact.card, contact.postal_infos[:1]
    names = [card.first_name, card.last_name, *(each.name for each in postal)]
    organizations = [card.organization, *(each.organization for each in postal)]
    return {
        "id": contact.id,
        **_meta(contact.meta),
        "name": " ".join(filter(None, names)) or None,
        "organization": "".join(organizations) or None,
        "email": contact.email or None,
        "phone": contact.phone.number or None,
    }


def _nsset(nsset: Nsset) -> Row:
    contact = nsset.contact.id or None
    return {**_meta(nsset.meta), "name_servers": list(nsset.hostnames), "contact": contact}


def _host(host: Host) -> Row:
    return {"name": host.name, **_meta(host.meta)}


def _route(route: Route) -> Row:
    ttl = route.ttl if route.HasField("ttl") else None
    return {"name": route.name, **_meta(route.meta), "ttl": ttl, "naptrs": _naptrs(route.naptrs)}


ROWS: dict[type, Callable[[Any], Row]] = {
    Number: _number,
    Contact: _contact,
    Nsset: _nsset,
    Host: _host,
    Route: _route,
}
# Its type as the commands call it, and the fields that say most.
_SUMMARIES: dict[type, tuple[str, ...]] = {
    Number: ("number", "holder", "route", "name_servers", "naptrs"),
    Contact: ("contact", "name", "organization", "email", "phone"),
    Nsset: ("set", "name_servers"),
    Host: ("host",),
    Route: ("route", "naptrs"),
}


def summary_of(subject: Any) -> Row:
    """The same columns for every type."""
    row, (noun, *fields) = ROWS[type(subject)](subject), _SUMMARIES[type(subject)]
    values = (row[field] for field in fields if row[field])
    details = [each for value in values for each in (value if isinstance(value, list) else [value])]
    name = next(iter(row.values()))
    return {"type": noun, "name": name, **_meta(subject.meta), "details": details}


def _meta(meta: Meta) -> Row:
    statuses = [status.value for status in meta.statuses]
    return {"roid": meta.roid, "registrar": meta.sponsor, "statuses": statuses}


def _naptrs(naptrs: Iterable[Naptr]) -> list[str]:
    return [
        f"{each.order} {each.preference} {each.service} {each.regexp or each.replacement}"
        for each in naptrs
    ]
