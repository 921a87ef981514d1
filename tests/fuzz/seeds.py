"""Good inputs to start from: our own, and the specifications' where those are at hand."""

import csv
import functools
import io

from enumreg.setup import certificates
from tests.fuzz.stories import DATA, story
from tests.support.needs import SPEC
from tests.support.numbers import fresh_number
from tests.support.policy import unique
from tests.support.tokens import days_from_now, make_token

NAPTRS = [
    b"u\nE2U+sip\n!^\\+44(.*)$!sip:\\1@example.net!\n",
    b"U\nE2U+voice:tel+sms:tel\n/^(\\+[0-9]{2,3}|x?)[^a-z[:digit:]-]+\\/$/tel:\\1/i\n",
    b"\nE2U+web:http\n\n_enum.example.net.",
]
FINGER = [
    b"+31 20 1234567",
    b"/W 0031-6-12345678",
    b"(020) 123.4567",
    b"4.3.2.1.0.0.8.1.3.e164.arpa.",
]


def _specified(*patterns):
    return [path.read_bytes() for each in patterns for path in sorted(SPEC.glob(each))]


@functools.cache
def _sign():
    signer = certificates.new_signer("a fuzzer's validation entity")
    return functools.partial(make_token, None, signer=signer)


def specified_frames():
    return _specified("examples/*/*-command.xml", "client-frames/*/*.xml")


def frames():
    return [frame for frame, _ in story(_sign(), "C1-ENUM", "N1-ENUM")] + specified_frames()


@functools.cache
def tokens():
    own = [
        _sign()("+31201234567", data=DATA, algorithm="rsa-sha1"),
        _sign()("+442079460200", format="rfc5105", last_e164="+442079460499", data=DATA),
    ]
    return own + _specified("tokens/**/*.xml", "examples/rfc5105/*.xml")


def sheets():
    """For each table, in the ways that spreadsheets save them. The objects are new each time."""
    id, roid, host, nl = unique(), f"{unique('N')}-OLD", f"{unique()}.example.net", fresh_number()
    past = {"registrar": "9001", "created": "2020-02-29T10:00:00+01:00", "updated_by": "9002"}
    transfer = (
        '{"status": "pending", "gaining": "9002", "losing": "9001",'
        ' "requested_at": "2026-01-01T00:00:00Z", "acted_at": "2999-01-06T00:00:00Z"}'
    )
    contact = {"id": id, "email": "a@example.net", "type": "person", "first_name": "Zo\u00eb"}
    contact |= {"last_name": "B", "phone": "31201234567", "withhold": "voice", "transfer": transfer}
    postal = {"id": unique(), "email": "a@example.net", "loc_name": "A", "loc_street": "B\nC"}
    postal |= {"loc_city": "D", "loc_country": "gb", "fax": "+44.2079460000", "fax_extension": "1"}
    domain = {
        "number": fresh_number("uk")[1:],
        "expires": f"{days_from_now(99):%d %b %Y}",
        "name_servers": host,
        "ds": f"1 13 2 {'ab' * 32}",
        "naptrs": '100 10 "u" "E2U+sip" "!^(.*)$!sip:\\\\1@example.net!" .',
        "statuses": '[{"value": "clientHold", "text": "Unpaid", "lang": "en"}]',
        "tech": id,
        "auth_hash": "A" * 64,
    }
    number = {"number": nl, "nsset": roid, "numberholder": id, "options": "whitepages"}
    return [
        _sheet(contact | past),
        _sheet(postal | past, ";").decode().encode("utf-16"),
        b"\xef\xbb\xbfHosts\r\n\r\n" + _sheet({"host": host, "statuses": "ok"} | past, "\t"),
        _sheet({"roid": roid, "name_servers": f"{host} ns.example.org", "contact": id} | past),
        _sheet(domain | past, ";"),
        _sheet(number | past | {"token": _sign()(nl).decode()}),
    ]


def _sheet(row, separator=","):
    csv.writer(text := io.StringIO(), delimiter=separator).writerows([row, row.values()])
    return text.getvalue().encode()
