"""What a contact's country says about the other cells of its row."""

from collections.abc import Iterator

from enumreg.registry.v1.objects_pb2 import Contact

# How many digits a postal code has, in countries where it can begin with a zero.
_POSTAL_DIGITS = {
    country: digits
    for digits, countries in (
        (4, "AU NO NZ PH ZA"),
        (5, "DE DZ ES FI FR IT KR LT MX MY PR SK TR UA US"),
        (6, "CN CO KZ RO SG"),
    )
    for country in countries.split()
}


def restore_plus_signs(contact: Contact) -> Iterator[str]:
    """The faults. Bare digits may have lost a plus sign or a zero, so the country must tell."""
    for name, phone in (("phone", contact.phone), ("fax", contact.fax)):
        if not phone.number.isdigit():
            continue
        if any(_is_international(phone.number, country) for country, _ in _places(contact)):
            phone.number = f"+{phone.number}"
        else:
            yield (
                f"{name}: {phone.number!r} has no + or 00, and may be a national number that has"
                " lost its zero; format the column as text, and write it as +31201234567"
            )


def short_postal_codes(contact: Contact) -> Iterator[str]:
    for country, code in _places(contact):
        if code.isdigit() and len(code) < _POSTAL_DIGITS.get(country, 0):
            yield (
                f"the postal code {code} is too short for {country}, and is taken as it is; a"
                " spreadsheet may have dropped a leading zero"
            )


def _places(contact: Contact) -> list[tuple[str, str]]:
    card = contact.card.address
    places = [(info.address.country, info.address.postal_code) for info in contact.postal_infos]
    return [
        (country.upper(), code) for country, code in (*places, (card.country, card.postal_code))
    ]


def _is_international(digits: str, country: str) -> bool:
    """Whether they are a number of the country with its code, and cannot be one without it."""
    # Imported here, since only such rows need its tables.
    import phonenumbers

    code = phonenumbers.country_code_for_region(country)
    if not (code and digits.startswith(str(code))):
        return False
    with_code, without = (
        phonenumbers.is_valid_number(phonenumbers.PhoneNumber(code, int(national or 0)))
        for national in (digits.removeprefix(str(code)), digits)
    )
    return with_code and not without
