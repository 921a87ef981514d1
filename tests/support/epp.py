"""A raw, blocking EPP session. Every response is checked against the schemas, if they are there.

    with connect(sandbox) as epp:
        response = epp.command("<info><enum-nsset:info>...</enum-nsset:info></info>")
        assert response.code == 1000 and response.text("enum-nsset:clID") == "9001"

Commands and look-ups may use the prefixes of PREFIXES without declaring them.
"""

import functools
import itertools
import re
import socket
import ssl
from pathlib import Path
from xml.sax.saxutils import escape

from lxml import etree

import enumreg.epp
from enumreg.epp import framing
from enumreg.epp import namespaces as ns
from enumreg.sandbox.home import REGISTRARS
from tests.support.needs import SPEC
from tests.support.policy import PASSWORD, Policy
from tests.support.waiting import eventually

OUR_SCHEMAS = Path(enumreg.epp.__file__).parent / "xsd"
PREFIXES = {
    "epp": ns.EPP,
    "enum-number": ns.NL_NUMBER,
    "enum-contact": ns.NL_CONTACT,
    "enum-nsset": ns.NL_NSSET,
    "enum-token": ns.NL_TOKEN,
    "enum-message": ns.NL_MESSAGE,
    "enum-result": ns.NL_RESULT,
    "domain": ns.DOMAIN,
    "host": ns.HOST,
    "contact": ns.CONTACT,
    "e164": ns.E164,
    "e164val": ns.E164_VALIDATION,
    "valex": ns.E164_SIMPLE_VALIDATION,
    "secDNS": ns.SECDNS,
    "loginSec": ns.LOGIN_SECURITY,
    "changePoll": ns.CHANGE_POLL,
    "rgp": ns.RGP,
    "token": ns.TOKEN,
}
_IETF_EXTENSIONS = (ns.E164, ns.E164_VALIDATION, ns.SECDNS, ns.CHANGE_POLL, ns.RGP)
SERVICES = {
    "nl": (ns.NL_OBJECTS, ()),
    "ietf": (ns.IETF_OBJECTS, _IETF_EXTENSIONS),
    "both": (ns.NL_OBJECTS + ns.IETF_OBJECTS, _IETF_EXTENSIONS),
}
HELLO = f'<epp xmlns="{ns.EPP}"><hello/></epp>'

_ids = itertools.count(1)


@functools.cache
def _schema(with_ours):
    ours = f'<import namespace="urn:enum:nl:all" schemaLocation="{OUR_SCHEMAS.as_uri()}/all.xsd"/>'
    text = (
        '<schema xmlns="http://www.w3.org/2001/XMLSchema">'
        f'<include schemaLocation="{SPEC.as_uri()}/xsd/all.xsd"/>{ours if with_ours else ""}'
        "</schema>"
    )
    return etree.XMLSchema(etree.fromstring(text))


def validate(document, dialect):
    """An IETF frame must hold under the official schemas alone; any other, with ours added."""
    root = etree.fromstring(document)
    if SPEC.is_dir():
        schema = _schema(dialect != "ietf")
        assert schema.validate(root), f"{schema.error_log.last_error}\n{document.decode()}"


def frame_of(command, extension="", cltrid=None):
    """A whole frame around `<check>...</check>`. `cltrid=""` leaves the clTRID out."""
    cltrid = f"test-{next(_ids)}" if cltrid is None else cltrid
    body = command + (extension and f"<extension>{extension}</extension>")
    body += cltrid and f"<clTRID>{cltrid}</clTRID>"
    used = "".join(
        f' xmlns:{prefix}="{uri}"'
        for prefix, uri in PREFIXES.items()
        if f"<{prefix}:" in body and f"xmlns:{prefix}=" not in body
    )
    return f'<epp xmlns="{ns.EPP}"{used}><command>{body}</command></epp>'


class Response:
    def __init__(self, document):
        self.document = document
        self.root = etree.fromstring(document)

    def __repr__(self):
        return self.document.decode()

    def all(self, path):
        """The matches of an XPath that starts anywhere: `domain:ns/domain:hostObj`."""
        return self.root.xpath(f"//{path}", namespaces=PREFIXES)

    def texts(self, path):
        return [each if isinstance(each, str) else each.text for each in self.all(path)]

    def text(self, path):
        """Of the first match, or None."""
        return next(iter(self.texts(path)), None)

    @property
    def code(self):
        return int(self.text("epp:result/@code"))

    @property
    def svtrid(self):
        return self.text("epp:epp[not(parent::*)]/*/epp:trID/epp:svTRID")

    @property
    def conditions(self):
        """Their codes, in whichever form they came."""
        own = "epp:epp[not(parent::*)]/epp:response"
        reasons = self.texts(f"{own}/epp:result/epp:extValue/epp:reason")
        codes = self.texts(f"{own}/epp:extension/*/enum-result:condition/@code")
        return codes or [each[:8] for each in reasons if re.match("EN[0-9]{6} ", each)]

    def expect(self, code, *conditions):
        assert self.code == code and set(conditions) <= set(self.conditions), self
        return self


class Epp:
    """Connected and greeted, but not logged in."""

    def __init__(self, sandbox, dialect="nl", port=None, *, source=None, tls=None, preamble=b""):
        """`source` is a loopback address to come from; `preamble` goes ahead of TLS."""
        self.sandbox, self.dialect = sandbox, dialect
        epp = sandbox.info["epp"]
        tls = tls or client_context(epp["ca_file"])
        address = ("127.0.0.1", port or epp["port"])
        self.socket = socket.create_connection(address, 60, source and (source, 0))
        try:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.socket.sendall(preamble)
            self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
            self.greeting = self.read()
        except BaseException:
            self.close()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.socket.close()

    def write(self, document):
        data = document.encode() if isinstance(document, str) else document
        self.socket.sendall(framing.frame(data))

    def read(self):
        document = framing.read_frame(self.socket.recv)
        validate(document, self.dialect)
        return Response(document)

    def send(self, document):
        """A whole frame, as text or bytes."""
        self.write(document)
        return self.read()

    def command(self, command, extension="", cltrid=None):
        return self.send(frame_of(command, extension, cltrid))

    def login(self, registrar="9001", password=None, new_password="", services=None, extension=""):
        objects, extensions = services or SERVICES[self.dialect]
        password = password or password_of(self.sandbox, registrar)
        self.registrar = registrar
        extension_uris = "".join(f"<extURI>{uri}</extURI>" for uri in extensions)
        return self.command(
            f"<login><clID>{registrar}</clID>"
            f"<pw>{escape(password)}</pw>"
            f"{new_password and f'<newPW>{escape(new_password)}</newPW>'}"
            "<options><version>1.0</version><lang>en</lang></options><svcs>"
            f"{''.join(f'<objURI>{uri}</objURI>' for uri in objects)}"
            f"{extension_uris and f'<svcExtension>{extension_uris}</svcExtension>'}"
            "</svcs></login>",
            extension,
        )

    def poll(self):
        return self.command('<poll op="req"/>')

    def ack(self, message):
        return self.command(f'<poll op="ack" msgID="{message.text("epp:msgQ/@id")}"/>')

    def take_messages(self):
        """Empty the queue."""
        messages = []
        while (message := self.poll()).code == 1301:
            messages.append(message)
            self.ack(message).expect(1000)
        message.expect(1300)
        return messages

    def next_message(self):
        """Wait for one, and take it."""
        message = eventually(lambda: (polled := self.poll()).code == 1301 and polled)
        self.ack(message).expect(1000)
        return message

    def is_closed(self):
        """Waits for the server's next bytes, or its close."""
        try:
            return not self.socket.recv(1)
        except (ConnectionError, ssl.SSLError):
            return True


def new_registrar(sandbox, **fields):
    """The id of a new account, whose queue and limits no other test touches."""
    return Policy(sandbox).new_registrar(**fields).registrar


def password_of(sandbox, registrar):
    return sandbox.password(registrar) if registrar in REGISTRARS else PASSWORD


@functools.cache
def client_context(ca_file):
    return ssl.create_default_context(cafile=ca_file)


def connect(sandbox, registrar="9001", dialect="nl", port=None, *, password=None, **options):
    """A session that is logged in. `dialect` is `nl`, `ietf` or `both`."""
    epp = Epp(sandbox, dialect, port, **options)
    try:
        epp.login(registrar, password).expect(1000)
    except BaseException:
        epp.close()
        raise
    return epp
