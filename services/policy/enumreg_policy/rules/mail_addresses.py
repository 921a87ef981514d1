"""Mail addresses (RFC 5322, 3.4.1; RFC 6531). The DNS is not asked."""

import functools
import re

import email_validator

# Names such as .test and .local are well-formed, and private networks deliver to them.
email_validator.SPECIAL_USE_DOMAIN_NAMES.clear()

_PLAIN = re.compile(r"(?=[^@]{1,64}@)[A-Za-z0-9_+-]+(?:\.[A-Za-z0-9_+-]+)*@(.{1,180})")


def fault_of(address: str) -> str:
    """Empty if it is well-formed."""
    # The library takes longer than the rest of a create, and most addresses share a few domains.
    plain = _PLAIN.fullmatch(address)
    return _fault_of_domain(plain[1]) if plain else _fault_of(address)


@functools.lru_cache(maxsize=4096)
def _fault_of_domain(domain: str) -> str:
    return _fault_of(f"a@{domain}")


def _fault_of(address: str) -> str:
    try:
        email_validator.validate_email(address, check_deliverability=False, allow_quoted_local=True)
    except email_validator.EmailNotValidError as error:
        return str(error)
    return ""
