"""The runtime's calls, between a real server and client in this process."""

import asyncio
from contextlib import AsyncExitStack, aclosing
from functools import partial

import grpc
import pytest
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from enumreg import conditions
from enumreg.conditions import Refused
from enumreg.policy.v1.feed_pb2 import FollowRequest, FollowResponse
from enumreg.policy.v1.numbers_pb2 import CheckNumbersRequest, CheckNumbersResponse
from enumreg.runtime import names
from enumreg.runtime.batching import Batcher
from enumreg.runtime.mounted import Mounted
from enumreg.runtime.rpc import backend as backends
from enumreg.runtime.rpc import direct as direct_calls
from enumreg.runtime.rpc import server as servers
from enumreg.runtime.rpc import tls
from enumreg.runtime.rpc.backend import Backend
from enumreg.runtime.rpc.direct import DirectClient
from enumreg.runtime.rpc.server import RpcServer
from enumreg.runtime.telemetry import tracing
from enumreg.runtime.telemetry.span_files import read_spans
from enumreg.sandbox.ports import HOST, free_port
from enumreg.setup import certificates

MEGABYTE = "x" * 2**20


class Rig:
    """Replicas whose check answers with their address, the trace id and what was asked."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.entered, self.gate, self.ended = asyncio.Event(), asyncio.Event(), asyncio.Event()
        authority = certificates.new_authority("test")
        for name in (names.POLICY, names.INTERNAL):
            identity = certificates.new_identity(name, authority)
            certificates.write_identity(folder / name, identity, authority)

    def identity(self, name):
        return Mounted(partial(tls.read_identity, self.folder / name))

    async def replica(self):
        server, address = RpcServer(), f"{HOST}:{free_port()}"
        server.add(CheckNumbersRequest, partial(self._check, address))
        server.add(FollowRequest, self._follow)
        await server.start(address, self.identity(names.POLICY))
        self.stack.push_async_callback(server.stop, 0)
        return server, address

    def client(self, addresses, service=names.POLICY):
        client = Backend(service, addresses, self.identity(names.INTERNAL), deadline=30)
        task = asyncio.create_task(client.discover())
        self.stack.push_async_callback(asyncio.wait, [task])
        self.stack.callback(task.cancel)
        return client

    async def _check(self, address, request):
        match request.numbers[0]:
            case "refuse":
                raise Refused(*(conditions.NUMBER_EXISTS(f"{n} {MEGABYTE}") for n in range(50)))
            case "crash":
                raise KeyError("a secret")
            case "wait":
                self.entered.set()
                await self.gate.wait()
        said = [address, tracing.trace_id(), request.numbers[0]]
        return CheckNumbersResponse(results=[{"name": each} for each in said])

    async def _follow(self, request):
        if request.after.position:
            try:
                yield FollowResponse()
                while request.after.event_id == "flood":
                    yield FollowResponse(events=[{"id": MEGABYTE}])
                await self.gate.wait()
            finally:
                self.ended.set()
        for head in range(12):
            yield FollowResponse(head=head, events=[{"id": MEGABYTE}])


@pytest.fixture
async def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(backends, "PATIENCE_SECONDS", 10)
    async with AsyncExitStack() as stack:
        yield Rig(tmp_path, stack)


async def ask(client, word, timeout=0):
    response = await client.call(CheckNumbersRequest(numbers=[word]), CheckNumbersResponse, timeout)
    return [result.name for result in response.results]


async def result_of(call):
    try:
        await call
    except Refused as refused:
        return refused.cause.code
    return "ok"


async def test_calls_that_wait_together_are_all_answered_whatever_their_size(rig):
    client = rig.client((await rig.replica())[1])
    words = [f"{n}{MEGABYTE if n % 10 == 0 else ''}" for n in range(200)]
    answers = await asyncio.gather(*(ask(client, word) for word in words))
    assert [answer[2] for answer in answers] == words


async def test_the_first_replica_is_found_without_waiting_for_the_next_look(rig, monkeypatch):
    address = (await rig.replica())[1]
    listings = iter([set(), set()])

    async def resolve(_):
        return next(listings, {address})

    monkeypatch.setattr(backends, "resolve", resolve)
    monkeypatch.setattr(backends, "DISCOVERY_SECONDS", 3600)
    assert (await ask(rig.client("policy:1"), "first"))[0] == address


async def test_a_stream_far_over_4_mib_arrives_whole(rig):
    responses = rig.client((await rig.replica())[1]).stream(FollowRequest(), FollowResponse)
    assert [response.head async for response in responses] == list(range(12))


async def test_a_stream_that_falls_silent_ends_for_both_kinds_of_client(rig, monkeypatch):
    for module in (backends, direct_calls):
        monkeypatch.setattr(module, "STREAM_SILENCE_SECONDS", 0.3)
    address, request = (await rig.replica())[1], FollowRequest(after={"position": 1})
    with pytest.raises(Refused, match="sent nothing"):
        [each async for each in rig.client(address).stream(request, FollowResponse)]
    with (
        DirectClient(names.POLICY, address, rig.folder / names.INTERNAL) as client,
        pytest.raises(Refused, match="sent nothing"),
    ):
        await asyncio.to_thread(list, client.stream(request, FollowResponse))


async def test_a_stream_that_nobody_reads_lets_go_of_what_it_holds(rig, monkeypatch):
    monkeypatch.setattr(servers, "UNREAD_SECONDS", 0.3)
    request = FollowRequest(after={"position": 1, "event_id": "flood"})
    responses = rig.client((await rig.replica())[1]).stream(request, FollowResponse)
    async with asyncio.timeout(30), aclosing(responses):
        await anext(responses)
        await rig.ended.wait()
        with pytest.raises(Refused):
            [each async for each in responses]


async def test_a_refusal_reaches_a_direct_caller_even_if_it_must_be_cut(rig):
    address = (await rig.replica())[1]
    with pytest.raises(Refused) as carried:
        await ask(rig.client(address), "refuse")
    with DirectClient(names.POLICY, address, rig.folder / names.INTERNAL) as client:
        request = CheckNumbersRequest(numbers=["refuse"])
        with pytest.raises(Refused) as direct:
            await asyncio.to_thread(client.call, request, CheckNumbersResponse)
    assert len(carried.value.conditions) == 50
    assert direct.value.cause == carried.value.cause


async def test_a_crash_is_the_registrys_fault_and_gives_nothing_away(rig):
    with pytest.raises(Refused) as refused:
        await ask(rig.client((await rig.replica())[1]), "crash")
    assert (refused.value.result, "secret" in str(refused.value)) == (2400, False)


async def test_a_call_ends_at_its_deadline_and_holds_up_no_other(rig):
    client = rig.client((await rig.replica())[1])
    slow = asyncio.create_task(result_of(ask(client, "wait", timeout=1)))
    assert await result_of(ask(client, "quick")) == "ok"
    assert await slow == conditions.UNAVAILABLE.code


async def test_a_server_must_have_the_certificate_of_the_service_that_is_called(rig, monkeypatch):
    monkeypatch.setattr(backends, "PATIENCE_SECONDS", 0.5)
    client = rig.client((await rig.replica())[1], service=names.VERIFIER)
    assert await result_of(ask(client, "quick")) == conditions.UNAVAILABLE.code


async def test_replicas_that_appear_behind_a_name_get_calls(rig, monkeypatch):
    listed = {(await rig.replica())[1]}

    async def resolve(_):
        return set(listed)

    monkeypatch.setattr(backends, "resolve", resolve)
    monkeypatch.setattr(backends, "DISCOVERY_SECONDS", 0.05)
    client = rig.client("policy:1")
    answered = {(await ask(client, "quick"))[0]}
    listed |= {(await rig.replica())[1] for _ in range(2)}
    async with asyncio.timeout(30):
        while answered != listed:
            answered.add((await ask(client, "quick"))[0])


@pytest.mark.parametrize("grace", [30, 0], ids=["drained", "cut off"])
async def test_a_call_outlives_the_replica_that_it_was_sent_to(rig, grace):
    servers = {address: server for server, address in [await rig.replica(), await rig.replica()]}
    client = rig.client(",".join(servers))
    first, second = servers
    while {(await ask(client, "quick"))[0] for _ in range(2)} != {first, second}:
        await asyncio.sleep(0.05)
    waiting = [asyncio.create_task(ask(client, "wait")) for _ in range(2)]
    await rig.entered.wait()
    await ask(client, "quick"), await ask(client, "quick")
    stopping = asyncio.create_task(servers[first].stop(grace))
    while first in [(await ask(client, "quick"))[0] for _ in range(2)]:
        pass
    rig.gate.set()
    answered = {answer[0] for answer in await asyncio.gather(*waiting)}
    assert answered == ({first, second} if grace else {second})
    await stopping


@pytest.mark.parametrize("recording", [False, True])
async def test_tracing_changes_no_result_and_leaks_no_context(rig, monkeypatch, recording):
    for name in ("_tracer", "_sampler"):
        monkeypatch.setattr(tracing, name, getattr(tracing, name))
    provider = tracing.configure("test", rig.folder / "traces" if recording else None)
    client = rig.client((await rig.replica())[1])

    async def command(word):
        with tracing.start_trace(word):
            async with aclosing(client.stream(FollowRequest(), FollowResponse)) as abandoned:
                await anext(abandoned)
            result = await result_of(ask(client, word))
            own, seen = tracing.trace_id(), (await ask(client, "quick"))[1]
        assert (seen, tracing.trace_id()) == (own, "")
        return result, own

    results, ids = zip(
        *await asyncio.gather(*map(command, ["quick", "refuse", "crash"])), strict=True
    )
    assert results == ("ok", "EN000022", "EN000101")
    assert len(set(ids)) == 3
    assert (await ask(client, "quick"))[1] == ""
    if provider:
        provider.shutdown()
        assert [len(read_spans(rig.folder / "traces", each)) for each in ids] == [3, 3, 3]


async def test_a_batch_shares_a_query_that_began_after_everyone_asked():
    batches, gate = [], asyncio.Event()

    async def double(items):
        batches.append(items)
        await gate.wait()
        return [2 * item for item in items]

    batcher = Batcher("double", double)
    first = asyncio.create_task(batcher(1))
    while not batches:
        await asyncio.sleep(0)
    later = [asyncio.create_task(batcher(n)) for n in (2, 3, 4)]
    await asyncio.sleep(0)
    later.pop().cancel()
    gate.set()
    assert await asyncio.gather(first, *later) == [2, 4, 6]
    assert batches == [[1], [2, 3]]


async def test_a_batch_that_crashes_is_logged_once_and_fails_each_caller(caplog):
    async def crash(_):
        raise KeyError

    batcher = Batcher("crash", crash)
    results = await asyncio.gather(result_of(batcher(1)), result_of(batcher(2)))
    assert results == [conditions.INTERNAL_ERROR.code] * 2
    assert caplog.messages == ["crash failed"]


@pytest.mark.parametrize("service", names.PACKAGES)
def test_every_service_has_health_and_reflection_behind_mutual_tls(sandbox, service):
    client = sandbox.rpc(service)
    assert client.is_serving()
    reflected = ProtoReflectionDescriptorDatabase(client.channel)
    for name in reflected.get_services():
        assert reflected.FindFileContainingSymbol(name).service
    authority = (sandbox.home.identity(service) / "ca.crt").read_bytes()
    anonymous = grpc.ssl_channel_credentials(authority)
    with grpc.secure_channel(sandbox.home.address(service), anonymous) as channel:
        check = channel.unary_unary("/grpc.health.v1.Health/Check")
        with pytest.raises(grpc.RpcError):
            check(b"", timeout=10)
