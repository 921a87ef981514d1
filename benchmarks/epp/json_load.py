"""The IETF load's commands over the JSON API, on connections that are kept open."""

import asyncio
import json
import re
from datetime import date
from typing import Any
from urllib.parse import quote, urlsplit

from benchmarks.epp.ietf_load import AUTH_INFO, Client, Domain, IetfLoad
from benchmarks.epp.sessions import Exchange, Session
from enumreg import api_keys
from enumreg.policy.v1.keys_pb2 import CreateApiKeyRequest, CreateApiKeyResponse

ADDRESS = {"streets": ["1 High Street"], "city": "London", "postal_code": "N1 1AA", "country": "GB"}
CONTACT = {
    "postal_infos": [{"type": "int", "name": "Joe User", "address": ADDRESS}],
    "phone": {"number": "+442079460000"},
    "email": "joe@example.net",
    "auth_info": AUTH_INFO,
}
_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


class HttpSession(Session):
    def data_received(self, data: bytes) -> None:
        self._received += data
        head, ended, body = self._received.partition(b"\r\n\r\n")
        if ended and (length := _LENGTH.search(head)) and len(body) >= int(length[1]):
            answer, self._received = self._received, b""
            self._answer.set_result(answer)


class JsonClient(Client):
    key = ""

    def request(self, method: str, path: str, body: Any = None, status: int = 200) -> Exchange:
        content = json.dumps(body) if body else ""
        text = (
            f"{method} /v1{path} HTTP/1.1\r\nHost: localhost\r\n"
            f"Authorization: Bearer {self.key}\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(content)}\r\n\r\n{content}"
        )
        return Exchange(text.encode(), b"", f"HTTP/1.1 {status} ".encode())

    def first_objects(self) -> list[Exchange]:
        hosts = (self.request("POST", "/hosts", {"name": name}, 201) for name in self.hosts)
        return [self._contact(self.id), *hosts]

    def _check(self, number: str, free: bool) -> Exchange:
        asked = self.request("GET", f"/check?number={quote(number)}")
        return asked._replace(expected=f'"available":{json.dumps(free)}'.encode())

    def info(self) -> Exchange:
        asked = self.request("GET", f"/numbers/{self._any().number}")
        return asked._replace(expected=self.hosts[0].encode())

    def _update(self, domain: Domain, old: int) -> Exchange:
        hosts = [self.hosts[0], self.hosts[domain.second]]
        return self.request("PATCH", f"/numbers/{domain.number}", {"hosts": hosts})

    def _renew(self, domain: Domain, current: date) -> Exchange:
        body = {"period_months": 1, "current_expires_on": str(current)}
        return self.request("POST", f"/numbers/{domain.number}/renew", body)

    def _delete(self, number: str) -> Exchange:
        return self.request("DELETE", f"/numbers/{number}")

    def _create(self, number: str, taken: bool) -> Exchange:
        contacts = [{"id": self.id, "role": role} for role in ("admin", "tech")]
        body = {"number": number, "hosts": self.hosts[:2], "numberholder": self.id}
        more = {"contacts": contacts, "auth_info": AUTH_INFO}
        return self.request("POST", "/numbers", body | more, 409 if taken else 201)

    def _contact(self, id: str) -> Exchange:
        return self.request("POST", "/contacts", CONTACT | {"id": id}, 201)


class JsonLoad(IetfLoad):
    client_type = JsonClient

    async def log_in(self, client: Client) -> Session:
        assert isinstance(client, JsonClient)
        if not client.key:
            client.key = api_keys.generate()
            request = CreateApiKeyRequest(registrar=client.id, digest=api_keys.digest(client.key))
            self.as_operator(request, CreateApiKeyResponse)
        url = urlsplit(self.info["web"]["url"])
        connect = asyncio.get_running_loop().create_connection
        return (await connect(HttpSession, url.hostname or "", url.port or 0))[1]
