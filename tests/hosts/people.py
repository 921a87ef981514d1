"""People whose data can be told from all else, and a search of the database for it."""

import json
import re
import subprocess

from enumreg.sandbox.home import POSTGRES
from enumreg.sandbox.stores import postgres_program
from enumreg.tokens.drafting import TokenData
from tests.frontend import frames
from tests.frontend.frames import command, fields, secret
from tests.support.policy import unique
from tests.support.tokens import make_token


def dump(sandbox):
    """With its binary values decoded."""
    command = [postgres_program("pg_dump"), "--data-only", sandbox.home.database_url(POSTGRES)]
    text = subprocess.run(command, capture_output=True, check=True).stdout
    return re.sub(rb"\\x((?:[0-9a-f]{2})+)", lambda found: bytes.fromhex(found[1].decode()), text)


def tables_with(sandbox, text):
    tables = dump(sandbox).split(b"\nCOPY ")[1:]
    return {each.split()[0].decode() for each in tables if text.encode() in each}


def erase(sandbox, *arguments):
    return json.loads(sandbox.cli("admin", "erase", *arguments, "--json").stdout)


class Someone:
    """All their data has `mark` in it."""

    def __init__(self, sandbox):
        self.sandbox, self.mark = sandbox, unique("m")
        self.id, self.email = f"id-{self.mark}", f"{self.mark}@example.net"

    def token(self, e164, epp, format="rfc5105", **claims):
        data = TokenData(first_name="Jo", last_name=self.mark, emails=claims.pop("emails", ()))
        return make_token(self.sandbox, e164, epp.registrar, format, data=data, **claims)

    def ietf_contact(self, epp):
        content = frames.postal_info(f"Jo {self.mark}"), fields("contact", email=self.email)
        create = command(
            "contact", "create", *content, secret("Zx9-another-4711", "contact"), id=self.id
        )
        epp.command(create, cltrid=f"new-{self.mark}").expect(1000)
        return fields("domain", registrant=self.id)

    def nl_contact(self, epp):
        place = {"streetname": self.mark, "postalcode": self.mark, "city": self.mark}
        address = fields("enum-contact", **place, country="NL")
        create = frames.person(
            lastname=self.mark, address=address, phone="+31201112233", email=self.email
        )
        return epp.command(create).expect(1000).text("enum-contact:roid")

    def naptr(self, name):
        return frames.naptr(f"!^.*$!sip:{name}-{self.mark}@example.net!")
