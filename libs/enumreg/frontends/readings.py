"""What someone may mean who types a number into finger or the console."""

from contextlib import suppress

from enumreg.conditions import Refused
from enumreg.numbers import e164
from enumreg.numbers.plan import Plan


def readings(typed: str, plan: Plan, country_code: str = "") -> list[str]:
    """Each e164 that it could stand for. More than one needs a country code to settle it."""
    with suppress(ValueError):
        return [e164.as_typed(typed, country_code)]
    with suppress(Refused):
        return [plan.number_of(typed)]
    # Without its plus sign, or else a national number of one of the zones.
    tries = [(f"+{typed}", ""), *((typed, zone.prefix[1:]) for zone in plan.zones)]
    fits: dict[str, bool] = {}
    for text, code in tries:
        with suppress(ValueError, Refused):
            place = plan.place(e164.as_typed(text, code), existing=True)
            fits[place.e164] = place.is_block
    # One country's whole number can be another's block.
    return [number for number, is_block in fits.items() if not is_block] or list(fits)
