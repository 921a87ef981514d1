"""How to provoke the conditions of porting, restoring and zones without expiry."""

from functools import partial

from tests.invariants.frames import name_of
from tests.manual.own_provocations import step
from tests.porting.carrier import REQUEST
from tests.support.numbers import fresh_number


def new_entry(s, *missing_digits):
    """A number, with blocks around it. Returns the domain of the last."""
    e164 = fresh_number("private")
    for count in (0, *missing_digits):
        name = s.policy.create_number(number=e164[: len(e164) - count]).domain
    return name


def inside_block(s):
    return step(s.us, "info", "domain", name=f"4.{new_entry(s, 1)}")


def delegation_hides_entries(s):
    block, host = new_entry(s, 1), s.policy.new_host()
    return partial(s.policy.update_number, number=block, add={"hosts": [host]})


def period_ignored(s):
    period = b'<domain:period unit="y">2</domain:period>'
    return step(s.us, "create", "domain", name=name_of(fresh_number("private")), period=period)


PORTING = {
    200: inside_block,
    201: lambda s: step(s.us, "delete", "domain", name=new_entry(s, 1)),
    202: delegation_hides_entries,
    203: lambda s: step(s.us, "delete", "domain", name=new_entry(s)),
    204: lambda s: step(s.us, "update", "domain", REQUEST, name=new_entry(s)),
    205: lambda s: step(s.us, "renew", "domain", name=new_entry(s), curExpDate="2030-01-01"),
    206: period_ignored,
}
