"""Holding the registry to what its registrars sent and heard.

The history says only which commands were committed, and in which order. What they should have
done is worked out here from the commands themselves.
"""

from collections import Counter
from decimal import Decimal

from enumreg.registry.v1.commands_pb2 import ACTION_CREATE
from tests.chaos import carriers
from tests.chaos.traffic import LATE

PRICED = ("create_number", "renew_number", "transfer_number")


def problems(evidence):
    """Each begins with the name of what is wrong: `zone: ...`."""
    sent = {each.cltrid: each for each in evidence.transforms}
    committed = [
        (sent[entry.command.cltrid], entry)
        for entry in evidence.history
        if entry.command.cltrid in sent
    ]
    objects, farewells, impossible = _replay(committed)
    return [
        *(f"session: {each}" for each in evidence.surprises),
        *_history(evidence, sent),
        *impossible,
        *_differences("store", objects, evidence.objects),
        *_differences("ledger", Counter(map(_charge, committed)), Counter(evidence.ledger)),
        *_tokens(evidence, committed),
        *_events(evidence, committed),
        *_queues(evidence, committed, farewells),
        *_differences("zone", _zone(objects), evidence.zone),
    ]


def late_responses(evidence):
    """Each as the registrar, the clTRID and the svTRID."""
    found = ((registrar, LATE.fullmatch(text)) for registrar, text in evidence.messages)
    return [(registrar, *match.groups()) for registrar, match in found if match]


def _differences(what, expected, found):
    for key in sorted(expected.keys() | found.keys()):
        if expected.get(key) != found.get(key):
            yield f"{what}: {key} should be {expected.get(key)}, and is {found.get(key)}"


def _history(evidence, sent):
    times = Counter(entry.command.cltrid for entry in evidence.history)
    for cltrid in times.keys() - sent.keys():
        yield f"history: nobody sent {cltrid}"
    for each in sent.values():
        allowed = (0, 1) if each.in_doubt else (int(each.result == 1000),)
        if (count := times[each.cltrid]) not in allowed:
            yield f"history: {each.cltrid} got {each.result}, and happened {count} times"
    for entry in evidence.history:
        command = entry.command
        if (each := sent.get(command.cltrid)) and (
            each.svtrid not in ("", command.request_id)
            or each.key not in ("", entry.outcome.key)
            or each.registrar != command.registrar
        ):
            yield f"history: {each.cltrid} is entered as another command"


def _replay(committed):
    objects, farewells, impossible = {}, Counter(), []
    for each, entry in committed:
        key = each.noun, entry.outcome.key
        if not each.frame:
            if not carriers.replay(each, objects, farewells):
                impossible.append(f"history: {each.cltrid} could not {each.verb} {key} then")
            continue
        sponsor = objects[key]["sponsor"] if key in objects else None
        possible = {"create": not sponsor, "transfer": sponsor not in (None, each.registrar)}
        if not possible.get(each.verb, sponsor == each.registrar):
            impossible.append(f"history: {each.cltrid} could not {each.verb} {key} then")
            continue
        if each.verb == "delete":
            del objects[key]
            continue
        if each.verb == "transfer":
            farewells[sponsor, f"MT000002: number {each.key} transferred away"] += 1
        state = objects.setdefault(key, _blank(each.noun, entry))
        state |= each.wanted | {"sponsor": each.registrar}
        if naptr := state.pop("naptr", None):
            state["naptrs"] = sorted([*state["naptrs"], naptr])
        if years := state.pop("years", 0):
            end = state["expires_on"]
            day = 28 if (end.month, end.day) == (2, 29) else end.day
            state["expires_on"] = end.replace(year=end.year + years, day=day)
    return objects, farewells, impossible


def _blank(noun, entry):
    number = {"nsset": "", "disabled": False, "naptrs": []}
    return number | {"expires_on": entry.at.ToDatetime().date()} if noun == "number" else {}


def _charge(commit):
    each, entry = commit
    put = "create" if entry.outcome.action == ACTION_CREATE else "update"
    transaction = f"{put if each.verb == 'put' else each.verb}_{each.noun}"
    amount = Decimal(transaction in PRICED and not each.key.startswith(carriers.PREFIX))
    return each.cltrid, each.registrar, transaction, entry.outcome.key, amount


def _tokens(evidence, committed):
    used = Counter(each.serial for each, _ in committed if each.serial)
    yield from (f"tokens: {serial} worked {n} times" for serial, n in used.items() if n > 1)
    yield from _differences("tokens", used, Counter(evidence.spent_serials))


def _events(evidence, committed):
    positions = [position for position, _ in evidence.events]
    if positions != list(range(1, len(positions) + 1)):
        yield "events: the positions have a gap"
    found = Counter(cltrid for _, cltrid in evidence.events if cltrid)
    yield from _differences("events", Counter(each.cltrid for each, _ in committed), found)


def _queues(evidence, committed, farewells):
    late = Counter(late_responses(evidence))
    for each, entry in committed:
        count = late.pop((each.registrar, each.cltrid, entry.command.request_id), 0)
        # A response that did arrive may come late too, if its frontend died before saying so.
        if count > 1 or (each.frame and each.in_doubt and not count):
            yield f"queues: {each.cltrid} got {each.result}, and has {count} MT000001"
        if count and evidence.late_results[each.cltrid] != 1000:
            yield f"queues: {each.cltrid} happened, but its MT000001 holds a refusal"
    for (_, cltrid, _), count in late.items():
        if count > 1 or evidence.late_results[cltrid] < 2000:
            yield f"queues: {cltrid} did not happen, but has {count} MT000001 that do not say so"
    others = Counter(each for each in evidence.messages if not LATE.fullmatch(each[1]))
    unsure = carriers.unsure_notices(committed)
    for notice in [each for each in farewells | others if each[1].startswith(unsure)]:
        del farewells[notice], others[notice]
    yield from _differences("queues", farewells, others)
    for registrar, stated, counted in evidence.queue_counts:
        if stated != counted:
            yield f"queues: {registrar} is told of {stated} messages, and has {counted}"


def _zone(objects):
    return carriers.answers(objects) | {
        key: sorted(objects.get(("nsset", state["nsset"]), {}).get("hostnames", state["naptrs"]))
        for (noun, key), state in objects.items()
        if noun == "number" and not (key.startswith(carriers.PREFIX) or state["disabled"])
    }
