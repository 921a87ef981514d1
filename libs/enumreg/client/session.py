"""An EPP session."""

import secrets
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Self

from enumreg.client import codec, responses
from enumreg.client.arguments import listed, words, xml_bytes
from enumreg.client.codec import CONTACT, DOMAIN, E164, EPP, HOST, NSSET, NUMBER
from enumreg.client.connection import Connection, File, tls_context
from enumreg.client.naming import corrected_domain, typed_domain, typed_number
from enumreg.client.objects import (
    Availability,
    Contact,
    Delegation,
    Domain,
    Message,
    Naptr,
    Nsset,
    Number,
    Registration,
)
from enumreg.client.responses import EppError, Response, text
from enumreg.client.tokens import standalone
from enumreg.epp import namespaces
from enumreg.epp.writing import DECLARATION, Writer
from enumreg.errors import Failure
from enumreg.safe_xml import Element
from enumreg.sandbox import description

NO_MESSAGES = 1300
_QUERIES = ("check", "info")


class Client:
    """One connection to a registry, for one thread. Leaving a `with` block logs out.

    A refused command raises `EppError`. `last_response` has the latest answer, with its svTRID and
    warnings. Numbers may be written with spaces, dashes or 00, and a token is the content of its
    file, as bytes or text. One value can stand for a list.
    """

    def __init__(
        self,
        host: str,
        port: int = 700,
        *,
        cafile: File | None = None,
        certfile: File | None = None,
        keyfile: File | None = None,
        keypass: str | None = None,
        timeout: float = 30,
    ) -> None:
        """Connect, and verify the server against `cafile` or else the system's authorities.

        `certfile` and `keyfile` are the registrar's client certificate and its key.
        """
        self.last_response: Response
        self._registrar = ""
        context = tls_context(cafile, certfile, keyfile, keypass)
        self._connection = Connection(host, port, context, timeout)
        try:
            self._greeting = self._checked(None, "it may want a client certificate")
        except Failure:
            self._connection.close()
            raise

    @classmethod
    def sandbox(cls, registrar: str = "9001", folder: File | None = None) -> Self:
        """Log in to the sandbox in `folder`, $ENUMREG_SANDBOX or the default folder."""
        found = description.read(Path(folder) if folder else None)
        passwords = {each["id"]: each["password"] for each in found["registrars"]}
        if registrar not in passwords:
            raise Failure(f"the sandbox's registrars are {' and '.join(passwords)}")
        client = cls(found["epp"]["host"], found["epp"]["port"], cafile=found["epp"]["ca_file"])
        try:
            client.login(registrar, passwords[registrar])
        except Failure:
            client.close()
            raise
        return client

    def login(self, registrar: str, password: str, new_password: str = "") -> None:
        """Log in for every service that the server offers, and change the password if asked."""
        self._command(*codec.login_xml(self._greeting, registrar, password, new_password))
        self._registrar = registrar

    def close(self) -> None:
        """Log out and disconnect. `last_response` stays as it was."""
        if self._registrar:
            with suppress(Failure):
                self._connection.exchange(_frame(EPP.group("logout"), "", _new_cltrid()))
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def send(self, frame: bytes | str) -> Response:
        """Send a frame as it is. The answer is returned, also when it is a refusal."""
        self.last_response, _ = responses.parse(self._connection.exchange(xml_bytes(frame)))
        return self.last_response

    def create_contact(self, contact: Contact) -> str:
        """Returns the new roid."""
        return text(self._data(CONTACT, "create", codec.contact_xml(contact)), "roid")

    def info_contact(self, roid: str) -> Contact:
        return codec.read_contact(self._data(CONTACT, "info", CONTACT.text("roid", roid)))

    def update_contact(self, roid: str, contact: Contact) -> None:
        """Replace the whole contact. To change a part, start from `info_contact`."""
        self._object(CONTACT, "update", codec.contact_xml(contact, roid))

    def delete_contact(self, roid: str) -> None:
        self._object(CONTACT, "delete", CONTACT.text("roid", roid))

    def create_nsset(self, hostnames: Sequence[str], contact: str = "") -> str:
        """A set of two to five name servers. Returns the new roid."""
        return text(self._data(NSSET, "create", codec.nsset_xml(hostnames, contact)), "roid")

    def info_nsset(self, roid: str) -> Nsset:
        return codec.read_nsset(self._data(NSSET, "info", NSSET.text("roid", roid)))

    def update_nsset(self, roid: str, hostnames: Sequence[str], contact: str = "") -> None:
        """Replace the whole set."""
        self._object(NSSET, "update", NSSET.text("roid", roid), codec.nsset_xml(hostnames, contact))

    def delete_nsset(self, roid: str) -> None:
        self._object(NSSET, "delete", NSSET.text("roid", roid))

    def check_numbers(self, *numbers: str | Sequence[str]) -> list[Availability]:
        asked = (_number(each) for some in numbers for each in listed(some))
        return codec.read_availability(self._data(NUMBER, "check", *asked))

    def create_number(
        self, number: str, delegation: Delegation, token: bytes | str
    ) -> Registration:
        content = _number(number), codec.delegation_xml(delegation), standalone(token).decode()
        return codec.read_registration(self._data(NUMBER, "create", *content))

    def info_number(self, number: str) -> Number:
        return codec.read_number(self._data(NUMBER, "info", _number(number)))

    def update_number(self, number: str, delegation: Delegation) -> None:
        """Replace the whole delegation. To change a part, start from `info_number`."""
        self._object(NUMBER, "update", _number(number), codec.delegation_xml(delegation))

    def renew_number(self, number: str, token: bytes | str) -> None:
        """The number then expires with this token, even if that is earlier than before."""
        self._object(NUMBER, "renew", _number(number), standalone(token).decode())

    def transfer_number(
        self, number: str, delegation: Delegation, token: bytes | str
    ) -> Registration:
        """Take a number over from another registrar, at once."""
        content = _number(number), codec.delegation_xml(delegation), standalone(token).decode()
        return codec.read_registration(self._data(NUMBER, "transfer", *content))

    def delete_number(self, number: str) -> None:
        """Also deletes a number that was created as a domain."""
        self._object(NUMBER, "delete", _number(number))

    def create_host(self, name: str) -> None:
        """A name server must exist as a host before a domain can use it (RFC 5732)."""
        self._object(HOST, "create", HOST.text("name", name))

    def create_domain(
        self,
        name: str,
        *,
        naptrs: Naptr | Sequence[Naptr] = (),
        name_servers: Sequence[str] = (),
        registrant: str = "",
        admin: Sequence[str] = (),
        tech: Sequence[str] = (),
        billing: Sequence[str] = (),
        token: bytes | str | None = None,
        years: int | None = None,
    ) -> Registration:
        """Register a number as a domain (RFC 4114). `name` may be the number."""
        extension = E164.root("create", codec.naptrs_xml(naptrs)) if naptrs else ""
        hosts = "".join(DOMAIN.text("hostObj", each) for each in words(name_servers))
        body = self._domain(
            "create",
            name,
            codec.period_xml(years),
            hosts and DOMAIN.group("ns", hosts),
            DOMAIN.text("registrant", registrant),
            codec.contacts_xml(admin=admin, tech=tech, billing=billing),
            # RFC 9154, 5.1: empty means that none is set.
            DOMAIN.group("authInfo", DOMAIN.group("pw")),
            extension=extension + codec.validation_xml("create", token),
        )
        return codec.read_registration(codec.data_of(body))

    def info_domain(self, name: str) -> Domain:
        return codec.read_domain(self._domain("info", name))

    def renew_domain(
        self,
        name: str,
        *,
        years: int | None = None,
        token: bytes | str | None = None,
        expires_on: date | None = None,
    ) -> Registration:
        """Add a period. Given `expires_on`, the present expiry, a repeated call adds no second."""
        if expires_on is None:
            found = self.info_domain(name)
            if found.expires_on is None and found.meta.sponsor != self._registrar:
                raise Failure(f"the registry does not show you when {name} expires")
            # EPP demands a day, also of a number that never expires.
            expires_on = found.expires_on or date.max
        body = self._domain(
            "renew",
            name,
            DOMAIN.text("curExpDate", f"{expires_on:%Y-%m-%d}"),
            codec.period_xml(years),
            extension=codec.validation_xml("renew", token),
        )
        return codec.read_registration(codec.data_of(body))

    def update_naptrs(
        self, name: str, *, add: Naptr | Sequence[Naptr] = (), remove: Naptr | Sequence[Naptr] = ()
    ) -> None:
        """Add and remove in one transaction. A record to remove must match in every field."""
        changes = (("add", add), ("rem", remove))
        groups = (E164.group(verb, codec.naptrs_xml(some)) for verb, some in changes if some)
        self._domain("update", name, extension=E164.root("update", *groups))

    def restore_number(self, number: str, token: bytes | str | None = None) -> None:
        """Bring back a deleted or expired number (RFC 3915). `token` replaces one that ran out."""
        restore = codec.RGP.root("update", codec.RGP.group("restore", op="request"))
        extension = restore + codec.validation_xml("update", token)
        self._domain("update", number, DOMAIN.group("chg"), extension=extension)

    def poll(self) -> Message | None:
        """The oldest message, which stays in the queue until it is acknowledged."""
        body = self._command(EPP.group("poll", op="req"))
        return None if self.last_response.code == NO_MESSAGES else codec.read_message(body)

    def acknowledge(self, message_id: str) -> None:
        self._command(EPP.group("poll", op="ack", msgID=message_id))

    def _domain(self, verb: str, name: str, *content: str, extension: str = "") -> Element:
        """A number is tried under e164.arpa. If its zone is another, the refusal has its name."""

        def send(named: str) -> Element:
            named = DOMAIN.text("name", named)
            return self._object(DOMAIN, verb, named, *content, extension=extension)

        try:
            return send(typed_domain(name))
        except EppError as error:
            if not (right := corrected_domain(name, error.response)):
                raise
        return send(right)

    def _data(self, xml: Writer, verb: str, *content: str) -> Element:
        return codec.data_of(self._object(xml, verb, *content))

    def _object(self, xml: Writer, verb: str, *content: str, extension: str = "") -> Element:
        operation = "request" if verb == "transfer" else ""
        command = EPP.group(verb, xml.root(verb, *content), op=operation)
        return self._command(command, extension, changes=verb not in _QUERIES)

    def _command(self, command: str, extension: str = "", changes: bool = False) -> Element:
        cltrid = _new_cltrid()
        advice = f"if the change was made, poll will have a late response for clTRID {cltrid}"
        return self._checked(_frame(command, extension, cltrid), advice if changes else "")

    def _checked(self, frame: bytes | None, advice: str) -> Element:
        self.last_response, body = responses.parse(self._connection.exchange(frame, advice))
        if self.last_response.code >= responses.FIRST_ERROR:
            raise EppError(self.last_response)
        return body


def _number(number: str) -> str:
    return NUMBER.text("e164number", typed_number(number))


def _new_cltrid() -> str:
    return f"enumreg-{secrets.token_hex(8)}"


def _frame(command: str, extension: str, cltrid: str) -> bytes:
    extended = extension and EPP.group("extension", extension)
    body = EPP.group("command", command, extended, EPP.text("clTRID", cltrid))
    return f'{DECLARATION}<epp xmlns="{namespaces.EPP}">{body}</epp>'.encode()
