"""Registrars' accounts, and who may log in to one (RFC 5734, 8 and 9)."""

import ipaddress
import re

from enumreg.conditions import INVALID_VALUE, KIND_DENIED, TRANSACTION_DENIED, WEAK_PASSWORD
from enumreg.numbers.plan import Plan, permits
from enumreg.policy.v1.keys_pb2 import ApiKey
from enumreg.policy.v1.registrars_pb2 import LoginRequest, Registrar
from enumreg_policy.rules import Findings
from enumreg_policy.rules.mail_addresses import fault_of
from enumreg_policy.rules.text import plain_text

MIN_PASSWORD, MAX_PASSWORD = 6, 128
TRANSACTIONS = (
    *(
        f"{verb}_{noun}"
        for noun in ("number", "contact", "nsset", "host", "route")
        for verb in ("create", "update", "delete")
    ),
    *("renew_number", "restore_number", "transfer_number", "transfer_contact"),
)

_ID = re.compile("[A-Za-z0-9][A-Za-z0-9_.-]{2,15}")
_EMAIL = re.compile(r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~.-]{1,64}@[A-Za-z0-9.-]{1,253}")


def normalise(registrar: Registrar) -> None:
    fingerprints = registrar.certificate_fingerprints
    fingerprints[:] = [each.replace(":", "").lower() for each in fingerprints]


def valid_account(registrar: Registrar, plan: Plan, old_email: str = "") -> Findings:
    if not _ID.fullmatch(registrar.id):
        yield INVALID_VALUE("a registrar's id has 3 to 16 letters, digits, dots and hyphens")
    yield from plain_text("the name", registrar.name)
    is_new = registrar.email not in ("", old_email)
    if is_new and (not _EMAIL.fullmatch(registrar.email) or fault_of(registrar.email)):
        yield INVALID_VALUE(f"{registrar.email!r} is not an email address")
    for pattern in plan.unknown_kinds(registrar.kinds):
        yield INVALID_VALUE(f"{pattern!r} is none of the kinds *, {', '.join(plan.kind_names)}")
    for transaction, _, kind in (each.partition(":") for each in registrar.denied):
        if transaction not in TRANSACTIONS:
            yield INVALID_VALUE(f"{transaction!r} is none of {', '.join(TRANSACTIONS)}")
        elif kind and (not transaction.endswith("_number") or plan.unknown_kinds([kind])):
            yield INVALID_VALUE(f"{kind!r} is no kind of number that {transaction} acts on")
    for fingerprint in registrar.certificate_fingerprints:
        if not re.fullmatch("[0-9a-f]{64}", fingerprint):
            yield INVALID_VALUE(f"{fingerprint!r} is not a SHA-256 fingerprint in hex")
    for network in registrar.allowed_networks:
        try:
            ipaddress.ip_network(network)
        except ValueError as error:
            yield INVALID_VALUE(str(error))


def may_perform(registrar: Registrar, transaction: str, kind_name: str = "") -> Findings:
    """Registrar manual, 6.1.3.1, 6.1.8.1 and 6.1.9.1."""
    for denied, _, kind in (each.partition(":") for each in registrar.denied):
        if denied == transaction and permits([kind or "*"], kind_name):
            details = f"the operator denies {registrar.id} the transaction {transaction}"
            yield (
                KIND_DENIED(f"{details} for {kind_name}")
                if kind_name
                else TRANSACTION_DENIED(details)
            )


def valid_password(password: str) -> Findings:
    if not MIN_PASSWORD <= len(password) <= MAX_PASSWORD:
        yield WEAK_PASSWORD(f"a password has {MIN_PASSWORD} to {MAX_PASSWORD} characters")
    # EPP collapses white space, so such a password could never be sent.
    elif password != " ".join(password.split()) or not password.isprintable():
        yield WEAK_PASSWORD("a password is printable, with single spaces between words only")
    elif password == "[LOGIN-SECURITY]":
        yield WEAK_PASSWORD("RFC 8807 reserves that password")


def barred(registrar: Registrar, login: LoginRequest) -> str:
    """Why this connection may not use the account, whatever its password; empty if it may."""
    known = registrar.certificate_fingerprints
    if (known or login.certificate_required) and login.certificate_fingerprint not in known:
        return f"the certificate {login.certificate_fingerprint or '(none)'} is not on file"
    return _address_barred(registrar, login.client_address)


def key_barred(key: ApiKey, registrar: Registrar, client: str) -> str:
    """Why this client may not use the key; empty if it may."""
    return "it is revoked" if key.HasField("revoked_at") else _address_barred(registrar, client)


def _address_barred(registrar: Registrar, client: str) -> str:
    if registrar.allowed_networks and not _is_allowed(registrar, client):
        return f"the address {client} is not on file"
    return ""


def _is_allowed(registrar: Registrar, client: str) -> bool:
    try:
        address = ipaddress.ip_address(client)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return any(address in ipaddress.ip_network(each) for each in registrar.allowed_networks)
