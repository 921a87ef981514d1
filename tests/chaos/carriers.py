"""Carriers in the private zone, over the JSON API: ports, routes and restores, and their model."""

import math
import random
import time

import httpx

from tests.chaos.traffic import RETRY_SECONDS, Transform
from tests.support.tokens import make_token
from tests.support.web import Api, naptr

PREFIX = "+1202"
# So many acknowledged commands later, the carriers move on to the next block of 100.
COMMANDS_A_BLOCK = 150
# Endings within a block of 100: itself, blocks of 10, and numbers inside those and beside them.
ENDINGS = ("", "0", "1", "00", "01", "09", "10", "15", "20", "21")
ASKED = ("00", "01", "02", "09", "10", "11", "15", "20", "21", "22", "99")
ATTEMPTS = 3


class Carrier:
    def __init__(self, traffic, id, seed):
        self.traffic, self.id, self.random = traffic, id, random.Random(seed)
        self.api, self.routes = Api.of(traffic.sandbox, id), []
        self.api.timeout = 15

    def work(self, pause_seconds=0):
        with self.api:
            while not self.traffic.stopping.wait(pause_seconds):
                if self.random.random() < 0.15 or not self.routes:
                    self._put_route()
                else:
                    self._change_entry()

    def _put_route(self):
        name, record = f"{self.id}-{self.random.randrange(3)}", naptr(f"u{next(self.traffic.ids)}")
        put = Transform(self.id, "route", "put", name, None, {"regexp": record["regexp"]})
        if self._send(put, "PUT", f"/routes/{name}", {"naptrs": [record]}):
            self.routes.append(name)

    def _change_entry(self):
        traffic, route = self.traffic, self.random.choice(self.routes[-5:])
        block = f"{PREFIX}{traffic.acknowledged // COMMANDS_A_BLOCK:05}"
        e164 = block + self.random.choice(ENDINGS)
        sponsor, kept = traffic.entries.get(e164, ("", False))
        if sponsor == self.id:
            verb = "restore" if kept else self.random.choice(("update", "delete"))
        elif not sponsor or self.random.random() < 0.1:
            verb = "create"
        else:
            return
        wanted = {"route": route} if verb in ("create", "update") else {}
        change, path = Transform(self.id, "number", verb, e164, None, wanted), f"/numbers/{e164}"
        request = {
            "update": ("PATCH", path, wanted),
            "delete": ("DELETE", path, None),
            "restore": ("POST", f"{path}/restore", None),
        }.get(verb)
        if verb == "create":
            change.serial = f"s{next(traffic.ids)}"
            token = make_token(traffic.sandbox, e164, self.id, "rfc5105", serial=change.serial)
            tokens = [{"xml": token.decode()}]
            request = "POST", "/numbers", {"number": e164, "tokens": tokens, **wanted}
        if self._send(change, *request):
            traffic.entries[e164] = self.id, verb == "delete"

    def _send(self, transform, method, path, body):
        """Whether it succeeded. What is in doubt is sent again, under the same key."""
        traffic, results, sent_at = self.traffic, [], time.monotonic()
        transform.cltrid = f"chaos-{next(traffic.ids)}"
        traffic.transforms.append(transform)
        while len(results) < ATTEMPTS and results[-1:] in ([], [2400]):
            results.append(self._exchange(method, path, body, transform.cltrid))
        transform.result = next(each for each in (1000, 2400, *results) if each in results)
        transform.span = sent_at, math.inf if transform.in_doubt else time.monotonic()
        with traffic.lock:
            traffic.acknowledged += transform.result == 1000
        return transform.result == 1000

    def _exchange(self, method, path, body, key):
        """EPP's word for what happened."""
        try:
            headers = {"Idempotency-Key": key}
            status = self.api.request(method, f"/v1{path}", json=body, headers=headers).status_code
        except httpx.TransportError:
            status = 503
        if status in (400, 401, 500):
            self.traffic.surprises.append(f"{method} {path} got {status}")
        if status >= 500:
            self.traffic.stopping.wait(RETRY_SECONDS)
        return 1000 if status < 300 else 2400 if status >= 500 else 2306


def replay(each, objects, notices):
    """Apply one committed command. Whether it was possible."""
    key, before = (each.noun, each.key), objects.get((each.noun, each.key))
    is_own, kept = before and before["sponsor"] == each.registrar, before and before.get("kept")
    possible = {"put": True, "create": not before or kept, "restore": is_own and kept}
    if not possible.get(each.verb, is_own and not kept):
        return False
    if each.verb == "create":
        if before and not is_own:
            notices[before["sponsor"], f"MT000101: number {each.key} deleted by the registry"] += 1
        before = {}
    if each.verb in ("create", "restore"):
        block = _answering(each.key[:-1], objects)
        if block and (sponsor := objects["number", block]["sponsor"]) != each.registrar:
            text = f"MT000102: number {each.key} ported out of block {block} to {each.registrar}"
            notices[sponsor, text] += 1
    state = {"kept": each.verb == "delete"} if each.noun == "number" else {}
    objects[key] = (before or {}) | state | each.wanted | {"sponsor": each.registrar}
    return True


def unsure_notices(committed):
    """How they begin. A port and a new block around it that run together may be in either order."""
    entries = [each for each, _ in committed if each.span and each.verb in ("create", "restore")]
    blocks = [each for each in entries if each.verb == "create" and len(each.key) < len(PREFIX) + 7]
    return tuple(
        f"MT000102: number {port.key} "
        for port in entries
        for block in blocks
        if port.key[:-1].startswith(block.key)
        and max(port.span[0], block.span[0]) < min(port.span[1], block.span[1])
    )


def numbers_to_ask(keys):
    blocks = {key[: len(PREFIX) + 5] for key in keys if key.startswith(PREFIX)}
    return [block + ending for block in sorted(blocks) for ending in ASKED]


def answers(objects):
    """The longest prefix that is registered answers."""
    entries = {n: _answering(n, objects) for n in numbers_to_ask(key for _, key in objects)}
    return {
        number: [objects["route", objects["number", entry]["route"]]["regexp"]]
        for number, entry in entries.items()
        if entry
    }


def _answering(number, objects):
    prefixes = (number[:end] for end in range(len(number), len(PREFIX), -1))
    return next((p for p in prefixes if not objects.get(("number", p), {"kept": True})["kept"]), "")
