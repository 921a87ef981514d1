"""Numbers and name servers as RDAP's objects (RFC 9083, 5)."""

import re

from enumreg.policy.v1.public_pb2 import GetPublicNameServerResponse, GetPublicNumberResponse
from enumreg.registry.v1.objects_pb2 import Meta
from enumreg.registry.v1.records_pb2 import Ds
from enumreg_web.rdap.responses import Json, self_link

# RFC 8056, 2. Every other status is EPP's, in separate words.
_RENAMED = {"ok": "active", "linked": "associated"}
_MOMENTS = {
    "created_at": "registration",
    "updated_at": "last changed",
    "transferred_at": "transfer",
}


def domain(found: GetPublicNumberResponse, base: str, asked_url: str) -> Json:
    number = found.number
    body = {
        "objectClassName": "domain",
        "ldhName": number.domain,
        **_registration(number.meta, found.sponsor_name),
        "nameservers": [_named_server(name, base, asked_url) for name in number.hostnames],
        "secureDNS": {"delegationSigned": bool(number.ds)},
        "remarks": [_remark(found)],
        "links": [self_link(f"{base}/domain/{number.domain}", asked_url)],
    }
    if number.ds:
        body["secureDNS"]["dsData"] = [_ds(each) for each in number.ds]
    if number.restorable_until:
        body["status"].append("redemption period")
    ends = {"expiration": number.expires_on, "enum validation expiration": found.validated_until}
    body["events"] += [_event(action, f"{day}T23:59:59Z") for action, day in ends.items() if day]
    return body


def nameserver(found: GetPublicNameServerResponse, base: str, asked_url: str) -> Json:
    body = _named_server(found.host.name, base, asked_url)
    if found.host.HasField("meta"):
        return body | _registration(found.host.meta, found.sponsor_name)
    return body | {"status": [_status("ok"), _status("linked")]}


def _named_server(name: str, base: str, asked_url: str) -> Json:
    links = [self_link(f"{base}/nameserver/{name}", asked_url)]
    return {"objectClassName": "nameserver", "ldhName": name, "links": links}


def _registration(meta: Meta, sponsor_name: str) -> Json:
    card = [["version", {}, "text", "4.0"], ["fn", {}, "text", sponsor_name or meta.sponsor]]
    registrar = {
        "objectClassName": "entity",
        "handle": meta.sponsor,
        "roles": ["registrar"],
        "vcardArray": ["vcard", card],
    }
    stated = {field.name: value for field, value in meta.ListFields()}
    return {
        "handle": meta.roid,
        "status": [_status(each.value) for each in meta.statuses],
        "entities": [registrar],
        "events": [
            _event(action, f"{stated[field].ToDatetime():%Y-%m-%dT%H:%M:%SZ}")
            for field, action in _MOMENTS.items()
            if field in stated
        ],
    }


def _status(value: str) -> str:
    return _RENAMED.get(value) or re.sub("(?=[A-Z])", " ", value).lower()


def _event(action: str, moment: str) -> Json:
    return {"eventAction": action, "eventDate": moment}


def _ds(ds: Ds) -> Json:
    return {
        "keyTag": ds.key_tag,
        "algorithm": ds.algorithm,
        "digestType": ds.digest_type,
        "digest": ds.digest.hex().upper(),
    }


def _remark(found: GetPublicNumberResponse) -> Json:
    number = found.number
    what = f"the {'block' if number.block else 'number'} {number.e164}"
    words = f"This is {what}." if found.asked == number.e164 else f"{found.asked} lies in {what}."
    return {"title": "Telephone number", "description": [words]}
