"""`enumreg demo`."""

import time
from collections import Counter
from contextlib import suppress

import dns.exception
import dns.message
import dns.query
from dns.rdataclass import IN
from dns.rdatatype import NONE, NS
from rich.console import Console
from rich.text import Text

from enumreg.cli import trace
from enumreg.client import Client, Delegation, Signer, check_token
from enumreg.conditions import UNKNOWN_KIND
from enumreg.errors import Failure
from enumreg.numbers import e164
from enumreg.runtime import names
from enumreg.runtime.telemetry.span_files import StoredSpan
from enumreg.sandbox import description

NUMBERS = range(31_20_555_0100, 31_20_556_0000)
NUMBERS_A_CHECK = 20
NAME_SERVERS = ("ns1.example.com", "ns2.example.com")
DNS_PATIENCE_SECONDS = 15

console = Console(highlight=False, soft_wrap=True)


def demo() -> None:
    """Register a number in the sandbox as a registrar would, and show each step."""
    sandbox = description.read()
    registrar = sandbox["registrars"][0]["id"]
    with Client.sandbox(registrar) as client:
        number = _free_number(client)
        token = Signer.sandbox().create_token(number, registrar=registrar)
        report = check_token(token)
        _step(
            f"1. Validation entity {report.entity} signs a token",
            f"{number} for registrar {registrar}, until {report.expires_on}",
            f"serial {report.serial}, {report.algorithm.upper()}, {report.key_bits} bits",
        )
        nsset = client.create_nsset(NAME_SERVERS)
        created = client.create_number(number, Delegation(nsset=nsset), token)
        response = client.last_response
    _step(
        f"2. Registrar {registrar} sends it in an EPP create",
        f"{response.code} {response.message}",
        f"{created.name} is delegated to {nsset}, until {created.expires_on}",
        f"svTRID {response.svtrid}",
    )
    _step("3. The DNS has the delegation", *_delegation(e164.to_domain(number), sandbox["dns"]))
    if spans := trace.find_spans(response.svtrid, names.ZONE):
        _step("4. One trace follows it through the services", *trace.waterfall(_folded(spans)))
    else:
        _step("4. There is no trace: the sandbox's OTEL_* settings left this command out")


def _step(title: str, *lines: str | Text) -> None:
    console.print(Text(f"\n{title}", "bold"))
    for line in lines:
        console.print(Text.assemble("   ", line))


def _folded(spans: list[StoredSpan]) -> list[StoredSpan]:
    """With each span's SQL statements as a count."""
    statements = Counter(span["parent_id"] for span in spans if span["name"].startswith("SQL "))
    kept = [span for span in spans if not span["name"].startswith("SQL ")]
    for span in kept:
        if count := statements[span["span_id"]]:
            span["name"] += f" ({count} SQL)"
    return kept


def _free_number(client: Client) -> str:
    for start in range(0, len(NUMBERS), NUMBERS_A_CHECK):
        candidates = (f"+{digits}" for digits in NUMBERS[start : start + NUMBERS_A_CHECK])
        for each in client.check_numbers(*candidates):
            if each.available:
                return each.e164
            if each.reason.startswith(UNKNOWN_KIND.message):
                raise Failure(
                    f"the demo registers {each.e164}, which the sandbox's profiles do not have;"
                    " start the sandbox without ENUMREG_PROFILE_DIR"
                )
    raise Failure(f"no number from +{NUMBERS[0]} to +{NUMBERS[-1]} is free: {each.reason}")


def _delegation(domain: str, server: description.Dns) -> list[str]:
    """The question as dig would ask it, and the NS records of the referral."""
    question = dns.message.make_query(domain, "NS")
    give_up_at = time.monotonic() + DNS_PATIENCE_SECONDS
    while time.monotonic() < give_up_at:
        with suppress(dns.exception.DNSException, OSError):
            answer = dns.query.udp(question, server["host"], 1, server["port"])
            for records in answer.authority:
                if records.match(question.question[0].name, IN, NS, NONE):
                    dig = f"$ dig @{server['host']} -p {server['port']} NS {domain}"
                    return [dig, *sorted(records.to_text().splitlines())]
        time.sleep(0.02)
    logs = description.chosen_folder() / "logs"
    raise Failure(f"the DNS has no {domain} after {DNS_PATIENCE_SECONDS} s; see {logs}")
