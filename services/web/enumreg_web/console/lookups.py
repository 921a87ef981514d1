"""Whether a number is free, as finger tells it, and where it leads, as the DNS does."""

from dataclasses import dataclass, field

from enumreg import conditions
from enumreg.conditions import INVALID_VALUE, Refused
from enumreg.frontends.readings import readings
from enumreg.numbers.plan import Plan
from enumreg.policy.v1.numbers_pb2 import GetNumberRequest, GetNumberResponse
from enumreg.registry.v1.records_pb2 import Records
from enumreg_web.operations import checks
from enumreg_web.operations.registry import Registry

MAX_TYPED = 256

_STATES = {
    conditions.NUMBER_EXISTS.code: "taken",
    conditions.BLOCKED_BY_LESS_SPECIFIC.code: "in block",
    conditions.BLOCKED_BY_MORE_SPECIFIC.code: "holds numbers",
}


@dataclass
class Lookup:
    number: str
    # free, taken, in block, holds numbers, or unavailable for a `reason`.
    state: str
    reason: str = ""
    available: bool = False
    # The number or block whose records the DNS gives for it.
    source: str = ""
    is_own: bool = False
    # None where they are not for this visitor.
    records: Records | None = field(default_factory=Records)


def read_number(typed: str, plan: Plan) -> str:
    found = readings(typed, plan) if len(typed) <= MAX_TYPED else []
    if not found and len(typed) <= MAX_TYPED:
        # Some countries write national numbers with no zero in front: (202) 555-0100.
        tries = (readings(zone.prefix[1:] + typed, Plan([zone])) for zone in plan.zones)
        found = sorted({number for each in tries for number in each})
    if len(found) > 1:
        raise Refused(INVALID_VALUE(f"number: That could be {' or '.join(found)}. Add its + code."))
    if not found:
        raise Refused(INVALID_VALUE("number: Write it with its country code, as +31 20 123 4567."))
    return found[0]


async def look_up(registry: Registry, typed: str, registrar: str) -> Lookup:
    """Without a registrar, a private zone is like one that is not served here."""
    plan = Plan(zone for zone in registry.plan.zones if registrar or not zone.private)
    number = read_number(typed, plan)
    if (zone := registry.plan.zone_of(number)) is None or zone not in plan.zones:
        served = " or ".join(each.apex for each in plan.zones) or "a public zone"
        return Lookup(number, "unavailable", f"{number} is not a number in {served}")
    names = [number[:length] for length in range(len(number), len(zone.prefix), -1)] or [number]
    checked = await checks.numbers(registry, names)
    own = checked[0]
    state = "free" if own.available else _STATES.get(own.reason.code, "unavailable")
    found = Lookup(number, state, own.reason.details, own.available)
    if own.available and own.covering_block:
        found.state = "in block"
    for name, each in zip(names, checked, strict=True):
        if each.reason.code == conditions.NUMBER_EXISTS.code and (
            entry := await _entry(registry, name)
        ):
            kind = registry.plan.kinds.get(entry.number.kind)
            if name == number or entry.number.block or (kind and kind.extensions):
                found.source, found.is_own = name, entry.number.meta.sponsor == registrar
                found.records = entry.records if found.is_own or not zone.private else None
                break
    return found


async def _entry(registry: Registry, number: str) -> GetNumberResponse | None:
    """As its registrar sees it, since only that view says what is published. None if deleted."""
    try:
        seen = await registry.policy.call(GetNumberRequest(number=number), GetNumberResponse)
        request = GetNumberRequest(registrar=seen.number.meta.sponsor, number=number)
        entry = await registry.policy.call(request, GetNumberResponse)
    except Refused as refused:
        if refused.has(conditions.NO_SUCH_NUMBER):
            return None
        raise
    return None if entry.number.cooldown_ends_on else entry
