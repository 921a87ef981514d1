"""A registrar of the private zone, and what a caller would find in the DNS."""

import re
import socket

from enumreg.policy.v1 import bulk_pb2
from enumreg.runtime import names
from tests.invariants import frames
from tests.invariants.frames import element, name_of
from tests.support import dns
from tests.support.epp import connect, new_registrar
from tests.support.policy import Policy, written
from tests.support.tokens import make_token
from tests.support.waiting import eventually

SECRET = "the holder agrees 7"
REQUEST = '<rgp:update><rgp:restore op="request"/></rgp:update>'


def naptr(user):
    return {
        "order": 100,
        "preference": 10,
        "flags": "u",
        "service": "E2U+sip",
        "regexp": frames.regex_for(user),
    }


def reached(sandbox, e164):
    """The users that its NAPTRs lead to."""
    return re.findall(r"sip:(\w+)@", " ".join(dns.answers(sandbox, name_of(e164), "NAPTR")))


def reaches(sandbox, e164, *users):
    eventually(lambda: reached(sandbox, e164) == list(users))


def finger(sandbox, query):
    address = ("127.0.0.1", sandbox.info["finger"]["port"])
    with socket.create_connection(address, 30, ("127.0.6.1", 0)) as connection:
        connection.sendall(query.encode() + b"\r\n")
        return connection.recv(999).decode("ascii").strip()


def imported(sandbox, *numbers):
    """For each, the codes of its errors."""
    request = bulk_pb2.ImportObjectsRequest(objects=[{"number": each} for each in numbers])
    results = sandbox.rpc(names.POLICY).call(request, bulk_pb2.ImportObjectsResponse).results
    return [[int(c.code[2:]) for c in each.conditions if c.result != 1000] for each in results]


class Carrier:
    """Each command must get `code`, and write nothing if that is a refusal."""

    def __init__(self, sandbox, dialect="both", **account):
        self.sandbox, self.id = sandbox, new_registrar(sandbox, **account)
        self.epp, self.rpc = connect(sandbox, self.id, dialect), Policy(sandbox, self.id)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.epp.close()

    def token(self, e164, **claims):
        return make_token(self.sandbox, e164, self.id, "rfc5105", **claims)

    def do(self, verb, e164, *content, code=1000, why=(), extension="", token=b"", op="request"):
        frame = frames.domain(verb, e164, *content, op=op, extension=extension, token=token)
        before = code >= 2000 and written(self.sandbox)
        response = self.epp.command(*frame).expect(code, *(f"EN{each:06}" for each in why))
        assert not before or written(self.sandbox) == before
        return response

    def create(self, e164, user="", *content, **options):
        records = user and element("e164:create", frames.naptr(user))
        return self.do(
            "create", e164, *content, frames.auth_info(SECRET), extension=records, **options
        )

    def port(self, e164, user, **options):
        return self.create(e164, user, token=self.token(e164), **options)

    def delegate(self, e164, **options):
        servers = frames.name_servers(self.rpc.new_host())
        return self.do("update", e164, element("domain:add", servers), **options)

    def restore(self, e164, extension=REQUEST, **options):
        return self.do("update", e164, "<domain:chg/>", extension=extension, **options)

    def check(self, e164):
        response = self.do("check", e164)
        return response.text("domain:name/@avail") == "1", response.text("domain:reason")

    def statement(self):
        sql = "SELECT transaction FROM policy.ledger WHERE registrar = $1 ORDER BY id"
        return [row[0] for row in self.sandbox.sql(sql, self.id) if row[0].endswith("_number")]
