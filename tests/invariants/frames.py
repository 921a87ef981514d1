"""Commands of both dialects as a body and an extension: `epp.command(*number("info", e164))`."""

from typing import NamedTuple
from xml.sax.saxutils import escape

from enumreg.numbers.e164 import to_domain

HOSTNAMES = ("ns1.example.net", "ns2.example.net")
_ADDRESS = {"streetname": "Dam", "postalcode": "1012 JS", "city": "Amsterdam", "country": "NL"}


class Command(NamedTuple):
    body: str
    extension: str = ""


def name_of(e164):
    return to_domain(e164, "enum.example" if e164.startswith("+1") else "e164.arpa")


def element(name, *content, **attributes):
    stated = "".join(f' {key}="{value}"' for key, value in attributes.items() if value)
    return f"<{name}{stated}>{''.join(content)}</{name}>"


def fields(prefix, **values):
    """An element for each value that is not empty, and for each item of a list."""
    return "".join(
        element(f"{prefix}:{name}", escape(each))
        for name, value in values.items()
        for each in ([value] if isinstance(value, str) else value)
        if each
    )


def command(prefix, verb, *content, op="request", extension=""):
    inner = element(f"{prefix}:{verb}", *content)
    return Command(element(verb, inner, op=op if verb == "transfer" else ""), extension)


def number(verb, e164, nsset="", token=b"", *, holder="", contact="", disabled=False):
    links = {"numberholder": holder, "contact": contact, "nameserverset": nsset}
    options = element("enum-number:options", disabled="true") if disabled else ""
    stated = fields("enum-number", e164number=e164, **links)
    return command("enum-number", verb, stated, options, token.decode())


def nsset(verb, roid="", hostnames=HOSTNAMES, contact=""):
    hostnames = hostnames if verb in ("create", "update") else ()
    stated = fields("enum-nsset", roid=roid, hostname=hostnames, contact=contact)
    return command("enum-nsset", verb, stated)


def card(verb, roid="", type="person", name="Jansen", email="a@example.net"):
    """An ENUM NL contact."""
    prefix = "enum-contact"
    if verb not in ("create", "update"):
        return command(prefix, verb, fields(prefix, roid=roid))
    names = {
        "person": {"firstname": "Anna", "lastname": name},
        "role": {"lastname": name},
        "organization": {"organization": name},
    }
    typed = element(
        f"{prefix}:{type}",
        fields(prefix, roid=roid, **names[type]),
        element(f"{prefix}:address", fields(prefix, **_ADDRESS)),
        fields(prefix, phone="+31207654321", email=email),
    )
    return command(prefix, verb, typed)


def domain(
    verb, e164, *content, op="request", extension="", token=b"", side="add", token_id="token"
):
    if token:
        information = element("e164val:validationInfo", token.decode())
        extension += element(
            f"e164val:{verb}", element(f"e164val:{side}", information, id=token_id)
        )
    name = fields("domain", name=name_of(e164))
    return command("domain", verb, name, *content, op=op, extension=extension)


def renewal(e164, current_expires_on, years=1, token=b""):
    stated = fields("domain", curExpDate=str(current_expires_on))
    return domain("renew", e164, stated, period(years), token=token)


def host(verb, name, *content):
    return command("host", verb, fields("host", name=name), *content)


def contact(verb, id, *content, op="request"):
    return command("contact", verb, fields("contact", id=id), *content, op=op)


def new_contact(id, password="", name="Jones", email="a@example.net"):
    address = element("contact:addr", fields("contact", city="London", cc="GB"))
    postal = element("contact:postalInfo", fields("contact", name=name), address, type="loc")
    details = fields("contact", email=email)
    return contact("create", id, postal, details, auth_info(password, "contact"))


def period(years):
    return element("domain:period", str(years), unit="y")


def name_servers(*hostnames):
    return element("domain:ns", fields("domain", hostObj=hostnames))


def auth_info(password, prefix="domain"):
    return element(f"{prefix}:authInfo", element(f"{prefix}:pw", escape(password)))


def status(side, value, prefix="domain"):
    return element(f"{prefix}:{side}", element(f"{prefix}:status", s=value))


def regex_for(user):
    return f"!^.*$!sip:{user}@example.net!"


def naptr(user):
    stated = fields("e164", order="100", pref="10", flags="u", svc="E2U+sip", regex=regex_for(user))
    return element("e164:naptr", stated)


def ds(side, key_tag):
    record = fields("secDNS", keyTag=str(key_tag), alg="13", digestType="2", digest="AB" * 32)
    inner = element("secDNS:dsData", record)
    if side != "create":
        return element("secDNS:update", element(f"secDNS:{side}", inner))
    return element("secDNS:create", inner)
