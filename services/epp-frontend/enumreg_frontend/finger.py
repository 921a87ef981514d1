"""Finger (RFC 1288): is this number free, taken or blocked, and in which block?

It tells nothing else, and of a private zone not even that it is served here.
"""

import asyncio
from collections import Counter
from contextlib import closing, suppress

from prometheus_client import Counter as Metric

from enumreg import conditions
from enumreg.conditions import Refused
from enumreg.frontends.counters import origin_of
from enumreg.frontends.networks import parse_networks
from enumreg.numbers import e164
from enumreg.numbers.plan import Plan
from enumreg.policy.v1.numbers_pb2 import CheckNumbersRequest, CheckNumbersResponse
from enumreg.runtime.addresses import listening_socket
from enumreg.runtime.telemetry import tracing
from enumreg_frontend.frontend import Frontend
from enumreg_frontend.transport.proxy import Origin

MAX_QUERY_BYTES = 256
QUERY_SECONDS = 10
WINDOW_SECONDS = 10
MAX_CONNECTIONS = 500
MAX_CONNECTIONS_AN_ADDRESS = 50

USAGE = "Give a telephone number, such as +31 20 1234567."
_STATES = {
    conditions.NUMBER_EXISTS.code: "taken",
    conditions.BLOCKED_BY_LESS_SPECIFIC.code: "blocked by a less specific number",
    conditions.BLOCKED_BY_MORE_SPECIFIC.code: "blocked by a more specific number",
}

QUERIES = Metric("enumreg_finger_queries_total", "Finger queries.", ["result"])


class Unanswered(Exception):
    def __init__(self, result: str, words: str) -> None:
        super().__init__(words)
        self.result = result


class Finger:
    _server: asyncio.Server

    def __init__(self, frontend: Frontend, plan: Plan) -> None:
        self._frontend = frontend
        self._plan = plan
        self._public = Plan(zone for zone in plan.zones if not zone.private)
        self._proxies = parse_networks(frontend.settings.proxy_networks)
        self._connections = 0
        self._by_origin = Counter[str]()

    async def start(self, address: str) -> None:
        port = listening_socket(address)
        self._server = await asyncio.start_server(self._serve, sock=port, limit=4096)

    async def drain(self) -> None:
        self._server.close()
        with suppress(TimeoutError):
            async with asyncio.timeout(1):
                while self._connections:
                    await asyncio.sleep(0.05)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._connections += 1
        with closing(writer), suppress(OSError):
            try:
                origin = Origin(writer.get_extra_info("peername"), self._proxies)
                result, line = "answered", await self._answer(await self._admit(reader, origin))
            except Unanswered as unanswered:
                result, line = unanswered.result, str(unanswered)
            finally:
                self._connections -= 1
            QUERIES.labels(result).inc()
            if not writer.is_closing():
                writer.write(line.encode("ascii", "replace") + b"\r\n")

    async def _admit(self, reader: asyncio.StreamReader, origin: Origin) -> str:
        """The query, if it comes in time and within the limits."""
        if self._connections > MAX_CONNECTIONS:
            raise Unanswered("limited", "Too many connections; try again later.")
        try:
            async with asyncio.timeout(QUERY_SECONDS):
                start = b""
                while not origin.known and (data := await reader.read(MAX_QUERY_BYTES)):
                    start = origin.consume(data)
                key = origin_of(origin.address)
                query = await self._read_line(reader, start, key)
        except TimeoutError:
            raise Unanswered("invalid", f"No query within {QUERY_SECONDS} s. {USAGE}") from None
        except ValueError as error:
            raise Unanswered("invalid", f"Refused: {error}.") from None
        limit = self._frontend.settings.max_finger_queries
        if await self._frontend.counters.exceeds(f"finger:{key}", limit, WINDOW_SECONDS):
            words = f"Too many queries: the rate limit is {limit} in {WINDOW_SECONDS} s."
            raise Unanswered("limited", f"{words} Try again later.")
        return query

    async def _read_line(self, reader: asyncio.StreamReader, data: bytes, key: str) -> str:
        if self._by_origin[key] >= MAX_CONNECTIONS_AN_ADDRESS:
            raise Unanswered("limited", "Too many connections; try again later.")
        self._by_origin[key] += 1
        try:
            while b"\n" not in data and len(data) <= MAX_QUERY_BYTES:
                if not (more := await reader.read(4096)):
                    break
                data += more
        finally:
            self._by_origin -= Counter([key])
        line = data.partition(b"\n")[0]
        if len(line) > MAX_QUERY_BYTES:
            raise Unanswered("invalid", f"The query is too long. {USAGE}")
        return line.decode("utf-8-sig", "replace")

    async def _answer(self, query: str) -> str:
        number = read_query(query, self._public, self._frontend.settings.finger_country_code)
        if (zone := self._plan.zone_of(number)) is None or zone.private:
            served = " or ".join(each.apex for each in self._public.zones) or "a public zone"
            return f"{number}: cannot be registered here: {number} is not a number in {served}"
        try:
            with tracing.start_trace("finger"):
                request = CheckNumbersRequest(numbers=[number])
                found = await self._frontend.policy.call(request, CheckNumbersResponse)
        except Refused:
            raise Unanswered("failed", "The registry cannot answer now; try again later.") from None
        (result,) = found.results
        block = result.covering_block
        if result.available:
            return f"{number}: in the block {block}" if block else f"{number}: free"
        if state := _STATES.get(result.reason.code):
            return f"{number}: {state}, in the block {block}" if block else f"{number}: {state}"
        return f"{number}: cannot be registered here: {result.reason.details}"


def read_query(query: str, plan: Plan, country_code: str = "") -> str:
    """The number that a query asks about. A refusal never quotes it: it goes to a terminal."""
    typed = query.strip().removeprefix("/W").strip()
    if "@" in typed:
        raise Unanswered("invalid", "Finger forwarding service denied.")
    if not typed:
        raise Unanswered("invalid", f"Finger online user list denied. {USAGE}")
    with suppress(ValueError):
        return e164.as_typed(typed, country_code)
    with suppress(Refused):
        return plan.number_of(typed)
    # Without its plus sign, or else a national number of one of the zones.
    readings = [(f"+{typed}", ""), *((typed, zone.prefix[1:]) for zone in plan.zones)]
    fits: dict[str, bool] = {}
    for text, code in readings:
        with suppress(ValueError, Refused):
            place = plan.place(e164.as_typed(text, code), existing=True)
            fits[place.e164] = place.is_block
    # One country's whole number can be another's block.
    numbers = [number for number, is_block in fits.items() if not is_block] or list(fits)
    if len(numbers) > 1:
        raise Unanswered("invalid", f"That could be {' or '.join(numbers)}; give the country code.")
    if not numbers:
        raise Unanswered("invalid", f"That is not a valid number for this registry. {USAGE}")
    return numbers[0]
