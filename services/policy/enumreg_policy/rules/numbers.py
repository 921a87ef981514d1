"""Who may do what to a number (registrar manual, 5.3.1 and 6.1)."""

from typing import Final

from enumreg import conditions
from enumreg.conditions import Refused
from enumreg.numbers.plan import Place, Plan, permits
from enumreg.policy.v1.registrars_pb2 import Registrar
from enumreg.registry.v1.objects_pb2 import Number
from enumreg_policy.rules import Findings, at_most, statuses

MAX_HOSTS = 13
MAX_CONTACTS = 12
ROLES = ("admin", "tech", "billing")
# What a number lets go of when it is deleted.
CONTENT: Final = (
    "numberholder",
    "contacts",
    "nsset_roid",
    "host_roids",
    "ds",
    "naptrs",
    "route_roid",
    "route",
)


def place_of(number: Number, plan: Plan) -> Place:
    """A stored number stays in its zone and its kind, whatever the plan says of new ones."""
    zone = plan.zone_named(number.kind)
    if zone is None:
        apex = number.kind.partition("/")[0]
        raise Refused(conditions.UNKNOWN_KIND(f"{number.e164} is in {apex}, which has no profile"))
    if (kind := plan.kinds.get(number.kind)) is None:
        return plan.place(number.e164, existing=True)
    digits = len(number.e164) - len(zone.prefix)
    return Place(number.e164, zone, kind, kind.missing_digits.get(digits, 0))


def put_in_place(number: Number, place: Place) -> None:
    number.e164, number.domain = place.e164, place.domain
    number.kind, number.block = place.kind_name, place.is_block


def contacts_of(number: Number) -> dict[str, bool]:
    """Its contacts' roids, each with whether it is the holder."""
    contacts = {link.roid: False for link in number.contacts}
    if number.numberholder.roid:
        contacts[number.numberholder.roid] = True
    return contacts


def may_provision(registrar: Registrar, kind_name: str) -> Findings:
    if not permits(registrar.kinds, kind_name):
        yield conditions.KIND_DENIED(f"{registrar.id} may not provision {kind_name}")


def sponsored_by(number: Number, registrar: Registrar) -> Findings:
    if number.meta.sponsor != registrar.id:
        yield conditions.FOREIGN_NUMBER(f"{number.e164} belongs to another registrar")


def not_cooling_down(number: Number) -> Findings:
    if number.restorable_until:
        yield conditions.STATUS_PROHIBITS(
            f"{number.e164} is deleted; its sponsor can restore it until {number.restorable_until}"
        )
    elif number.cooldown_ends_on:
        yield conditions.STATUS_PROHIBITS(
            f"{number.e164} is deleted, and cools down until {number.cooldown_ends_on}"
        )


def may_change(number: Number, registrar: Registrar) -> Findings:
    yield from sponsored_by(number, registrar)
    yield from may_provision(registrar, number.kind)
    yield from not_cooling_down(number)


def is_listed(number: Number) -> bool:
    options = number.options
    return options.whitepages or options.directory_assistance or options.online_directory


def valid_number(number: Number, place: Place) -> Findings:
    """What holds for every number, whichever command or dialect shaped it."""
    if place.kind.numberholder.required and not number.numberholder.id:
        yield conditions.HOLDER_MISSING(f"a {place.kind.name} number needs a numberholder")
    if number.range_holder and number.range_holder not in place.zone.range_holders:
        yield conditions.UNKNOWN_RANGE_HOLDER(
            f"{place.zone.apex} knows no range holder {number.range_holder}; leave it out"
        )
    yield from at_most(MAX_HOSTS, number.host_roids, "name servers")
    yield from at_most(MAX_CONTACTS, number.contacts, "contacts")
    if any(link.role not in ROLES for link in number.contacts):
        yield conditions.INVALID_VALUE(f"a contact's type is one of {', '.join(ROLES)}")
    if number.nsset_roid and number.host_roids:
        yield conditions.OTHER_DIALECT("a number has a nameserver set or hosts, not both")
    delegated = number.nsset_roid or number.host_roids
    if number.naptrs and delegated:
        yield conditions.NOT_PUBLISHED("the NAPTRs appear once the name servers are removed")
    yield from held_by_operator(number)
    if number.ds and not delegated:
        yield conditions.NOT_PUBLISHED("the DS records appear once there are name servers")


def held_by_operator(number: Number) -> Findings:
    if statuses.has(number.meta, statuses.SERVER_HOLD):
        yield conditions.NOT_PUBLISHED("it stays out of the DNS until the operator ends its hold")


def holds_nothing(number: Number) -> Findings:
    if any(field.name in (*CONTENT, "hostnames") for field, _ in number.ListFields()):
        yield conditions.INVALID_VALUE("a number that is cooling down has no contacts or records")


def can_be_replaced(number: Number) -> Findings:
    """The ENUM NL update states the whole object, so it must be able to state all that is there."""
    beyond = {
        "host objects": bool(number.host_roids),
        "NAPTRs": bool(number.naptrs) and not number.nsset_roid,
        "contacts of several types": [link.role for link in number.contacts] not in ([], ["admin"]),
    }
    if found := [what for what, present in beyond.items() if present]:
        yield conditions.OTHER_DIALECT(
            f"{number.e164} has {' and '.join(found)}, which this update would drop; use"
            " domain:update"
        )
