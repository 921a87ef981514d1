"""Whether a URI is one that a client of an Enumservice can use (RFC 6116, 3.4.3)."""

import difflib
import re
from collections.abc import Iterator
from functools import lru_cache

# Each type with its URI schemes, from IANA's registry. A subtype is a scheme.
_REGISTERED = {
    "acct": "acct",
    "email": "mailto",
    "ems": "mailto tel",
    "fax": "tel",
    "ft": "ftp",
    "h323": "h323",
    "iax": "iax",
    "ical-access": "http https",
    "ical-sched": "mailto",
    "ifax": "mailto",
    "im": "im",
    "mms": "mailto tel",
    "pres": "pres",
    "pstn": "sip tel",
    "sip": "sip sips",
    "sms": "mailto tel",
    "unifmsg": "http https sip sips",
    "vcard": "http https",
    "videomsg": "http https sip sips",
    "voice": "tel",
    "voicemsg": "http https sip sips tel",
    "vpim": "ldap mailto",
    "web": "http https",
    "xmpp": "xmpp",
}
# Not registered, but in the RFCs' examples or asked for by deployed clients.
_CUSTOMARY = {
    "http": "http https",
    "iax2": "iax iax2",
    "mailto": "mailto",
    "msg": "mailto",
    "pstndata": "pstndata",
    "tel": "tel",
    "unused": "data http",
    "video": "h323 sip sips",
    "voice": "h323 sip sips tel",
}
_SCHEMES = {name: schemes.split() for name, schemes in (_REGISTERED | _CUSTOMARY).items()}
_SAME_PROTOCOL = {"sips": "sip", "https": "http"}

_LABEL = r"[a-z0-9_][a-z0-9_-]{0,62}"
_OCTET = r"(?:25[0-5]|2[0-4][0-9]|1?[0-9]?[0-9])"
# A name's last label is not all digits.
_NAME = rf"(?:{_LABEL}\.)*(?![0-9]+(?![\w-])){_LABEL}\.?"
_HOST = rf"(?:{_NAME}|(?:{_OCTET}\.){{3}}{_OCTET}|\[[0-9a-f:.]+\])"
_SERVER = rf"{_HOST}(?::(?P<port>[0-9]{{1,5}}))?"
_SIP = rf"(?!//|sips?:)(?:[^@]+@)?{_SERVER}(?:[;?].*)?", "user@host"
_WEB = rf"//(?:[^@/]+@)?{_SERVER}(?:[/?#].*)?", "//host/path"
_MAILBOX = rf"(?!//)[^@]+@{_HOST}(?:[,?].*)?", "user@host"
# What follows each scheme's colon, and how to say so.
_FORMS = {
    "sip": _SIP,
    "sips": _SIP,
    "http": _WEB,
    "https": _WEB,
    "ftp": _WEB,
    "mailto": _MAILBOX,
    "acct": _MAILBOX,
    "im": _MAILBOX,
    "pres": _MAILBOX,
    "tel": (r"\+[().-]*[0-9][0-9().-]*(?:;.*)?|[0-9a-f*#().-]+;.*phone-context=.+", "+digits"),
}
_NOT_IN_A_URI = re.compile(r"[^A-Za-z0-9._~:/?#\[\]@!$&'()*+,;=%-]|%(?![0-9A-Fa-f]{2})")


def is_private(enumservice: str) -> bool:
    return enumservice.lower().startswith("p-")


def mismatches(service: str, uri: str) -> Iterator[str]:
    """Why the clients of a service field, such as `E2U+voice:tel`, cannot use this URI."""
    scheme, _, rest = uri.lower().partition(":")
    for each in service.lower().split("+"):
        if each != "e2u" and (cause := _wrong_service(each, scheme)):
            yield cause
    if odd := _NOT_IN_A_URI.search(uri):
        yield f"a URI cannot hold {odd[0]} unless it is percent-encoded"
    elif not rest:
        yield f"nothing follows {scheme}:"
    elif scheme in _FORMS:
        form, wanted = _FORMS[scheme]
        match = re.fullmatch(form, rest)
        if not match or int(match.groupdict().get("port") or 0) > 65535:
            yield f"the URI does not have the form {scheme}:{wanted}"


@lru_cache(maxsize=256)
def _wrong_service(enumservice: str, scheme: str) -> str:
    name, *subtypes = enumservice.split(":")
    if name[1:2] == "-":
        # Private (P-) or experimental (X-): its users decide what it means.
        return ""
    if name not in _SCHEMES:
        fitting = [other for other, schemes in _REGISTERED.items() if scheme in schemes.split()]
        near = difflib.get_close_matches(name, fitting, n=1, cutoff=0.5)
        remedy = f"write {near[0]}" if near else "one of your own begins with X- or P-"
        return f"no client asks for the Enumservice {name}; {remedy}"
    wanted = subtypes or _SCHEMES[name]
    if scheme in wanted or _SAME_PROTOCOL.get(scheme) in wanted:
        return ""
    return f"{enumservice} needs a URI that begins with {': or '.join(wanted)}:, not {scheme}:"
