"""What an import may change in an object that exists."""

from collections.abc import Iterable, Sequence
from datetime import date

from enumreg import conditions
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import Contact, Meta, Number
from enumreg_policy.rules import Findings, added, imports, numbers, periods, statuses, tokens

_CHANGEABLE = {
    *("statuses", "expires_on", "period_ends_on", "validations", "dialect", "range_holder"),
    *("options", "numberholder", "contacts", "nsset_roid", "host_roids", "ds", "naptrs"),
    *("route_roid", "ttl", "hostnames", "contact"),
    *("card", "postal_infos", "phone", "fax", "email", "disclosures"),
}
_REMEDIES = {"sponsor": "; that takes a transfer, or `enumreg admin move`"}


def keep_statuses(meta: Meta, stored: Meta) -> Findings:
    """No file lifts the operator's hold or lock, or drops the text of a status that stays."""
    given = {each.value: each for each in meta.statuses}
    for status in stored.statuses:
        if status.value in given and not given[status.value].text:
            given[status.value].CopyFrom(status)
        elif status.value not in given and _is_operators(status.value):
            meta.statuses.append(status)
            yield conditions.KEPT_BY_IMPORT(f"{status.value} stays until the operator lifts it")


def may_update(meta: Meta, stored: Meta, changed: Iterable[str]) -> Findings:
    for field in changed:
        if field not in _CHANGEABLE:
            remedy = _REMEDIES.get(field, "; leave that column out")
            yield conditions.NOT_IMPORTABLE(f"its {field} differs{remedy}")
    for status in added(meta.statuses, stored.statuses):
        if _is_operators(status.value):
            remedy = "`enumreg admin hold` and `lock` set the operator's statuses"
            yield conditions.NOT_IMPORTABLE(f"its {status.value} differs; {remedy}")
    lifted = [each for each in stored.statuses if not statuses.has(meta, each.value)]
    yield from statuses.allows(stored, "Update", lifted)


def may_update_number(number: Number, stored: Number) -> Findings:
    yield from numbers.not_cooling_down(stored)
    if number.period_ends_on > stored.period_ends_on:
        yield from statuses.allows(number.meta, "Renew")
    had_token = tokens.has_token(stored.validations)
    if had_token and not tokens.has_token(number.validations):
        yield conditions.NOT_IMPORTABLE("a token can be replaced, but not removed")
    elif had_token and number.expires_on > stored.expires_on:
        # Only a renewal asks the verifier whether a stored token's certificate still holds.
        fresh = Number(validations=added(number.validations, stored.validations))
        reach = periods.validated_until(fresh) if tokens.has_token(fresh.validations) else date.min
        if number.expires_on > reach.isoformat():
            yield conditions.NOTHING_TO_RENEW("give a new token with the later day, or renew it")


def may_update_contact(contact: Contact, stored: Contact) -> Findings:
    if contact.card.type != stored.card.type:
        kind = f"the type {stored.card.type}" if stored.card.type else "postalInfo, and no card"
        yield conditions.CONTACT_TYPE_FIXED(f"{stored.id} has {kind}")


def set_dates(number: Number, stored: Number, given: Number, today: date) -> Sequence[Condition]:
    """A period follows the expiry, unless it is given or was paid for beyond it."""
    has_new_tokens = number.validations != stored.validations
    dates = number.expires_on, number.period_ends_on
    if not has_new_tokens and dates == (stored.expires_on, stored.period_ends_on):
        return []
    if faults := imports.valid_token_days(number):
        return faults
    if not given.expires_on and stored.expires_on and has_new_tokens:
        periods.after_new_tokens(number, stored, today)
    elif given.expires_on and not given.period_ends_on:
        paid = stored.period_ends_on if stored.period_ends_on > stored.expires_on else ""
        number.period_ends_on = max(paid, number.expires_on)
    return imports.valid_days(number, today)


def _is_operators(status: str) -> bool:
    return status.startswith("server")
