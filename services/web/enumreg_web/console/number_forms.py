"""Between a number or route and the fields of its form."""

import re
from collections.abc import Iterable
from typing import Any

from enumreg.conditions import INVALID_VALUE, VALUE_MISSING, Refused
from enumreg.registry.v1 import records_pb2
from enumreg.registry.v1.objects_pb2 import Number
from enumreg.spreadsheets.records import ds_text, parse_ds
from enumreg.versions import version_of
from enumreg_web.console.forms import Form, changed
from enumreg_web.console.rendering import STATUSES
from enumreg_web.models.number_requests import Options
from enumreg_web.models.records import Ds, Naptr

ROLES = ("admin", "tech", "billing")
CLIENT_STATUSES = [status for status in STATUSES if status.startswith("client")]
MAX_NAPTRS = 100
# What the first record of a new form begins with.
FIRST_NAPTR = {
    "naptrs.0.order": "100",
    "naptrs.0.preference": "10",
    "naptrs.0.flags": "u",
    "naptrs.0.service": "E2U+sip",
}


def naptr_fields(naptrs: Iterable[records_pb2.Naptr]) -> dict[str, str]:
    return {
        f"naptrs.{row}.{name}": str(getattr(naptr, name))
        for row, naptr in enumerate(naptrs)
        for name in Naptr.model_fields
    } or FIRST_NAPTR


def naptrs_in(form: Form) -> list[dict[str, str]]:
    """The rows that are not empty. They close ranks in the form, so that errors find their row."""
    rows: list[dict[str, str]] = []
    for row in range(MAX_NAPTRS):
        typed = {name: form.values.pop(f"naptrs.{row}.{name}", "") for name in Naptr.model_fields}
        if filled := {name: text.strip() for name, text in typed.items() if text.strip()}:
            form.values |= {f"naptrs.{len(rows)}.{name}": text for name, text in filled.items()}
            rows.append(filled)
    return rows


def fields_of(number: Number) -> dict[str, str]:
    modes = {"servers": number.hostnames, "route": number.route, "naptrs": number.naptrs}
    return {
        "version": version_of(number.meta),
        "mode": next((mode for mode, used in modes.items() if used), "none"),
        "route": number.route,
        **naptr_fields(number.naptrs),
        "nsset": number.nsset_roid,
        "hosts": "" if number.nsset_roid else "\n".join(number.hostnames),
        "ds": "\n".join(map(ds_text, number.ds)),
        "add_hosts": "on",
        "numberholder": number.numberholder.id,
        "range_holder": number.range_holder,
        **{r: ", ".join(link.id for link in number.contacts if link.role == r) for r in ROLES},
        **{name: "on" for name in Options.model_fields if getattr(number.options, name)},
        **{status.value: "on" for status in number.meta.statuses},
    }


def content_in(form: Form) -> dict[str, Any]:
    """What both a create and an edit state."""
    return {
        **_destination_in(form),
        "numberholder": form["numberholder"] or None,
        "range_holder": form["range_holder"] or None,
        "contacts": [
            {"id": id.strip(), "role": role}
            for role in ROLES
            for id in form[role].split(",")
            if id.strip()
        ],
        "options": {name: bool(form[name]) for name in Options.model_fields},
        "statuses": [status for status in CLIENT_STATUSES if form[status]],
    }


def change_in(form: Form, current: Number) -> dict[str, Any]:
    before = Form(fields_of(current))
    change = changed(content_in(before), content_in(form)) | form.filled("auth_info")
    if form["mode"] != before["mode"]:
        change |= _destination_in(form)
    if form["unset_auth_info"] and not form["auth_info"]:
        change["auth_info"] = None
    return change | ({"tokens": form.tokens()} if form["token"] else {})


def _destination_in(form: Form) -> dict[str, Any]:
    """Only the fields of the choice that is made count."""
    nowhere: dict[str, Any] = {"route": None, "naptrs": [], "nsset": None, "hosts": [], "ds": []}
    match form["mode"]:
        case "none":
            return nowhere
        case "route":
            return nowhere | {"route": _required("route", form["route"])}
        case "naptrs":
            return nowhere | {"naptrs": _required("naptrs", naptrs_in(form))}
        case "servers":
            hosts = re.findall(r"[^\s,]+", form["hosts"])
            _required("hosts", hosts or form["nsset"])
            return nowhere | {"hosts": hosts, "nsset": form["nsset"] or None, "ds": _ds_in(form)}
    raise Refused(VALUE_MISSING("mode: choose where its calls go"))


def _required(name: str, value: object) -> object:
    if not value:
        raise Refused(VALUE_MISSING(f"{name} is required"))
    return value


def _ds_in(form: Form) -> list[dict[str, Any]]:
    try:
        lines = filter(str.strip, form["ds"].splitlines())
        return [Ds.of(parse_ds(line)).model_dump() for line in lines]
    except ValueError as error:
        raise Refused(INVALID_VALUE(f"ds: {error}")) from None
