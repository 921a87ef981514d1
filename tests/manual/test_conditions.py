"""Every condition in the catalogue is provoked, gives its result code, and writes nothing."""

import re
import socketserver
import threading
from contextlib import ExitStack
from functools import partial

import dns.message
import dns.rcode
import dns.rrset
import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from enumreg.conditions import CATALOGUE, Refused
from enumreg.numbers.plan import all_shipped_files
from enumreg.runtime import names
from enumreg.sandbox.ports import HOST, free_port
from enumreg.setup.certificates import new_signer
from enumreg.verifier.v1 import accreditation_pb2 as api
from tests.manual.import_provocations import IMPORT
from tests.manual.own_provocations import OWN as COMMON
from tests.manual.porting_provocations import PORTING
from tests.manual.provocations import MANUAL, RESULTS
from tests.manual.registrar import Registrar
from tests.manual.route_provocations import ROUTES
from tests.manual.web_provocations import WEB
from tests.support import needs
from tests.support.policy import Policy, unique, written
from tests.support.sandbox import Sandbox
from tools import condition_reference

OWN = COMMON | IMPORT | PORTING | ROUTES | WEB
HOLDER_RULES = 'numberholder = { required = true, types = ["organization"], countries = ["NL"] }'
# Its numbers are as long as the next kind's blocks of ten.
HIDING_KIND = 'name = "short"\nprefixes = "900221"\nlengths = 9'
ALL_USES = ["TOKEN_USE_CREATE", "TOKEN_USE_RENEW", "TOKEN_USE_TRANSFER"]


class Resolver(socketserver.BaseRequestHandler):
    """Knows every name but those that begin with `nowhere`."""

    def handle(self):
        data, connection = self.request
        query = dns.message.from_wire(data)
        response, name = dns.message.make_response(query), query.question[0].name
        if name.labels[0] == b"nowhere":
            response.set_rcode(dns.rcode.NXDOMAIN)
        else:
            response.answer.append(dns.rrset.from_text(name, 60, "IN", "A", "192.0.2.1"))
        connection.sendto(response.to_wire(), self.client_address)


class Scene:
    """A strict registry: it has a resolver, and rules for the holders of business numbers."""

    def __init__(self, sandbox, narrow_port):
        self.sandbox, self.narrow_port, self.policy = sandbox, narrow_port, Policy(sandbox)
        self.us = Registrar(sandbox, dialect="both")
        self.them = Registrar(sandbox, "9002", dialect="both")
        self.stack = ExitStack()

    def new_registrar(self, port=None, **account):
        id = self.policy.new_registrar(**account).registrar
        session = Registrar(self.sandbox, id, dialect="both", port=port)
        return self.stack.enter_context(session)

    def new_entity(self, kinds=("*",), uses=ALL_USES):
        """What `make_token` needs to sign as it."""
        entity, signer, call = (
            unique(),
            new_signer("another"),
            self.sandbox.rpc(names.VERIFIER).call,
        )
        der = signer.certificate.public_bytes(Encoding.DER)
        method = {"entity": entity, "id": "555", "kinds": ["*"]}
        certificate = {"entity": entity, "der": der, "uses": uses}
        call(
            api.CreateEntityRequest(entity={"id": entity, "kinds": kinds}), api.CreateEntityResponse
        )
        call(api.CreateMethodRequest(method=method), api.CreateMethodResponse)
        call(api.CreateCertificateRequest(certificate=certificate), api.CreateCertificateResponse)
        return {"entity": entity, "signer": signer}

    def future_run_in_production(self):
        replica = self.stack.enter_context(self.sandbox.replica(names.POLICY, mode="production"))
        client = self.stack.enter_context(self.sandbox.rpc_to(replica))
        return partial(Policy(self.sandbox, client=client).run_expiry, as_of="2999-01-01")


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    profiles = tmp_path_factory.mktemp("profiles")
    for path in all_shipped_files():
        text = path.read_text().replace('name = "business"', f'name = "business"\n{HOLDER_RULES}')
        if path.stem == "4.4.e164.arpa":
            text = text.replace("[[kinds]]", f"[[kinds]]\n{HIDING_KIND}\n[[kinds]]")
        (profiles / path.name).write_text(text)
    with ExitStack() as stack:
        resolver = stack.enter_context(socketserver.UDPServer((HOST, 0), Resolver))
        threading.Thread(target=resolver.serve_forever).start()
        stack.callback(resolver.shutdown)
        sandbox = Sandbox(
            tmp_path_factory.mktemp("strict"),
            profile_dir=profiles,
            resolver_address=f"{HOST}:{resolver.server_address[1]}",
            event_retention_days=0,
        )
        stack.enter_context(sandbox)
        nowhere = f"{HOST}:{free_port()}"
        narrow = sandbox.replica(
            names.FRONTEND,
            max_sessions=1,
            max_commands_per_second=3,
            max_running_commands=1,
            verifier_address=nowhere,
            zone_address=nowhere,
        )
        scene = Scene(sandbox, stack.enter_context(narrow).port("epp"))
        with scene.us, scene.them:
            yield scene


@pytest.mark.parametrize("number", [*MANUAL, *OWN])
def test_a_condition_is_provoked(scene, number):
    code = f"EN{number:06}"
    promised = next((result for result, numbers in RESULTS.items() if number in numbers), 2306)
    expected = promised if number in MANUAL else CATALOGUE[code].result
    with scene.stack:
        action = (MANUAL | OWN)[number](scene)
        before = written(scene.sandbox)
        try:
            response = action()
            result, codes = response.code, response.conditions
        except Refused as refused:
            result, codes = refused.result, [each.code for each in refused.conditions]
    assert code in codes, codes
    assert result == expected, codes
    assert expected == 1000 or written(scene.sandbox) == before


def test_no_condition_in_the_catalogue_goes_unprovoked():
    assert {f"EN{number:06}" for number in MANUAL | OWN} == set(CATALOGUE)


def test_the_catalogue_has_all_51_conditions_of_the_manual():
    in_manual = set(
        re.findall("EN[0-9]{6}", needs.spec("enum-nl-registrar-manual.txt").read_text())
    )
    assert in_manual == {code for code in CATALOGUE if code < "EN000100"}
    assert len(in_manual) == len(MANUAL) == 51


def test_the_condition_reference_is_current():
    assert condition_reference.PAGE.read_text() == condition_reference.render()
