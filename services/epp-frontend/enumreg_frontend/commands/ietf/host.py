"""Hosts (RFC 5732)."""

from enumreg.epp.combinators import one, one_of, optional, repeated, text
from enumreg.epp.parser import Node
from enumreg.epp.responses import Reply
from enumreg.epp.writing import HOST as XML
from enumreg.policy.v1 import hosts_pb2 as rpc
from enumreg_frontend.call import Call
from enumreg_frontend.commands.ietf import values
from enumreg_frontend.commands.metadata import history_xml, identity_xml
from enumreg_frontend.commands.table import MAX_CHECKED, command

_NAME = one("name", values.NAME)
_ADDRESSES = repeated(0, 50, "addr", text(45, least=3), ip=one_of("v4", "v6"))
_PARTS = (_ADDRESSES, values.status_rule(("Delete", "Update"), "linked"))
_UPDATE = one(
    "update",
    _NAME,
    optional("add", *_PARTS),
    optional("rem", *_PARTS),
    optional("chg", optional("name", values.NAME)),
)


@command(XML, one("check", repeated(1, MAX_CHECKED, "name", values.NAME)))
async def check(call: Call, given: Node) -> Reply:
    found = await call.ask(rpc.CheckHostsRequest(names=given.texts("name")), rpc.CheckHostsResponse)
    return values.check_reply(XML, "name", found.results)


@command(XML, one("info", _NAME))
async def info(call: Call, given: Node) -> Reply:
    request = rpc.GetHostRequest(registrar=call.registrar, name=given["name"].text)
    host = (await call.ask(request, rpc.GetHostResponse)).host
    meta = identity_xml(XML, host.meta) + history_xml(XML, host.meta)
    return Reply(data=XML.root("infData", XML.text("name", host.name), meta))


@command(XML, one("create", _NAME, _ADDRESSES))
async def create(call: Call, given: Node) -> Reply:
    request = rpc.CreateHostRequest(name=given["name"].text, addresses=given.texts("addr"))
    return await call.change(request)


@command(XML, _UPDATE)
async def update(call: Call, given: Node) -> Reply:
    request = rpc.UpdateHostRequest(
        name=given["name"].text,
        new_name=given["chg"]["name"].text,
        add_statuses=values.statuses(given["add"]),
        remove_statuses=values.statuses(given["rem"]),
        addresses=given["add"].texts("addr") + given["rem"].texts("addr"),
    )
    return await call.change(request)


@command(XML, one("delete", _NAME))
async def delete(call: Call, given: Node) -> Reply:
    return await call.change(rpc.DeleteHostRequest(name=given["name"].text))
