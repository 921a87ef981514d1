"""Nameserver sets (registrar manual, 5.3.3 and 6.1.8 to 6.1.10)."""

from enumreg.epp.combinators import one, optional, repeated, text
from enumreg.epp.parser import Node
from enumreg.epp.responses import Reply
from enumreg.epp.writing import NL_NSSET as XML
from enumreg.policy.v1 import nssets_pb2 as rpc
from enumreg_frontend.call import Call
from enumreg_frontend.commands.metadata import history_xml, identity_xml
from enumreg_frontend.commands.nl.values import ROID
from enumreg_frontend.commands.table import command

_ROID = one("roid", ROID)
# A name that is too long for the DNS is policy's to refuse, with EN000018.
_CONTENT = (repeated(2, 5, "hostname", text(1024)), optional("contact", ROID))


@command(XML, one("info", _ROID))
async def info(call: Call, given: Node) -> Reply:
    request = rpc.GetNssetRequest(registrar=call.registrar, roid=given["roid"].text)
    nsset = (await call.ask(request, rpc.GetNssetResponse)).nsset
    data = XML.root(
        "infData",
        identity_xml(XML, nsset.meta),
        *(XML.text("hostname", name) for name in nsset.hostnames),
        XML.text("contact", nsset.contact.roid),
        history_xml(XML, nsset.meta),
    )
    return Reply(data=data)


@command(XML, one("create", *_CONTENT))
async def create(call: Call, given: Node) -> Reply:
    request = rpc.CreateNssetRequest(
        hostnames=given.texts("hostname"), contact=given["contact"].text
    )
    return await call.change(request)


@command(XML, one("update", _ROID, *_CONTENT))
async def update(call: Call, given: Node) -> Reply:
    request = rpc.ReplaceNssetRequest(
        roid=given["roid"].text,
        hostnames=given.texts("hostname"),
        contact=given["contact"].text,
    )
    return await call.change(request)


@command(XML, one("delete", _ROID))
async def delete(call: Call, given: Node) -> Reply:
    return await call.change(rpc.DeleteNssetRequest(roid=given["roid"].text))
