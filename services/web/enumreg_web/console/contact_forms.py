"""Between a contact and the fields of its form, which are named by their place in the model."""

from collections.abc import Iterator
from typing import Any

from enumreg.registry.v1 import objects_pb2
from enumreg.versions import version_of
from enumreg_web.console.forms import Form
from enumreg_web.models.contacts import Card, Contact, StreetAddress

_SHOWN = {"card", "postal_infos", "email", "phone", "fax"}


def fields_of(contact: objects_pb2.Contact) -> dict[str, str]:
    shown = Contact.of(contact).model_dump(include=_SHOWN, exclude_none=True)
    return dict(_flat("", shown), version=version_of(contact.meta))


def details_in(form: Form) -> dict[str, Any]:
    details: dict[str, Any] = {"email": form["email"]}
    for name in ("phone", "fax"):
        details[name] = _under(form, name, "number", "extension") or None
    if form["card.type"]:
        card = _under(form, "card", *Card.model_fields)
        address = _under(form, "card.address", *StreetAddress.model_fields)
        return details | {"card": card | {"address": address or None}}
    places = (f"postal_infos.{index}" for index in range(2))
    infos = [_postal_info(form, place) for place in places if form[f"{place}.type"]]
    return details | {"postal_infos": infos}


def _postal_info(form: Form, place: str) -> dict[str, Any]:
    address = _under(form, f"{place}.address", "city", "state", "postal_code", "country")
    streets = _under(form, f"{place}.address.streets", "0", "1", "2").values()
    info = _under(form, place, "type", "name", "organization")
    return info | {"address": address | {"streets": list(streets)}}


def _under(form: Form, place: str, *names: str) -> dict[str, Any]:
    return {name: form[f"{place}.{name}"] for name in names if form[f"{place}.{name}"]}


def _flat(place: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flat(f"{place}.{name}".lstrip("."), inner)
    else:
        yield place, str(value)
