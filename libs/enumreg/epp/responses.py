"""The response frame (RFC 5730, 2.6), with conditions in the form of either dialect."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from enumreg.conditions import describe, severity_name
from enumreg.epp import namespaces
from enumreg.epp.writing import EPP, Writer, escape
from enumreg.registry.v1.conditions_pb2 import Condition
from enumreg.registry.v1.objects_pb2 import DIALECT_ENUM_NL, DIALECT_IETF

# RFC 5730, 3.
RESULTS = {
    1000: "Command completed successfully",
    1001: "Command completed successfully; action pending",
    1300: "Command completed successfully; no messages",
    1301: "Command completed successfully; ack to dequeue",
    1500: "Command completed successfully; ending session",
    2000: "Unknown command",
    2001: "Command syntax error",
    2002: "Command use error",
    2003: "Required parameter missing",
    2004: "Parameter value range error",
    2005: "Parameter value syntax error",
    2100: "Unimplemented protocol version",
    2101: "Unimplemented command",
    2102: "Unimplemented option",
    2103: "Unimplemented extension",
    2104: "Billing failure",
    2105: "Object is not eligible for renewal",
    2106: "Object is not eligible for transfer",
    2200: "Authentication error",
    2201: "Authorization error",
    2202: "Invalid authorization information",
    2300: "Object pending transfer",
    2301: "Object not pending transfer",
    2302: "Object exists",
    2303: "Object does not exist",
    2304: "Object status prohibits operation",
    2305: "Object association prohibits operation",
    2306: "Parameter value policy error",
    2307: "Unimplemented object service",
    2308: "Data management policy violation",
    2400: "Command failed",
    2500: "Command failed; server closing connection",
    2501: "Authentication error; server closing connection",
    2502: "Session limit exceeded; server closing connection",
}
CLOSING_RESULTS = frozenset({1500, 2500, 2501, 2502})

_RESULT = Writer(namespaces.NL_RESULT)


@dataclass(slots=True)
class Reply:
    """What a command answers. The strings are XML."""

    result: int = 1000
    data: str = ""
    conditions: Sequence[Condition] = ()
    extensions: str = ""
    ext_values: str = ""
    # Poll writes its own `msgQ`; other commands get the session's.
    queue: str | None = None

    def include(self, namespace: str, data: str, services: Collection[str]) -> None:
        """Add to `resData`, or set aside what the session did not ask for (RFC 9038, 3.1)."""
        if namespace in services:
            self.data += data
        elif data:
            self.ext_values += unhandled(namespace, data)

    def extend(self, namespace: str, extension: str, services: Collection[str]) -> None:
        """Add to `extension`, or set aside what the session did not ask for (RFC 9038, 3.2)."""
        if namespace in services:
            self.extensions += extension
        elif extension:
            self.ext_values += unhandled(namespace, extension)


def ext_value(reason: str, element: str = "<undef/>") -> str:
    return f"<extValue><value>{element}</value><reason>{escape(reason)}</reason></extValue>"


def unhandled(namespace: str, element: str) -> str:
    return ext_value(f"{namespace} not in login services", element)


def response_xml(
    reply: Reply, dialects: Collection[int], cltrid: str, svtrid: str, queue: str = ""
) -> str:
    """The `epp` element, with the reply's conditions in the form of each of the dialects."""
    ext_values, extensions = reply.ext_values, reply.extensions
    if reply.conditions:
        if DIALECT_IETF in dialects:
            ext_values = (
                "".join([ext_value(describe(each)) for each in reply.conditions]) + ext_values
            )
        if DIALECT_ENUM_NL in dialects:
            extensions += _conditions(reply.conditions)
    return (
        f'<epp xmlns="{namespaces.EPP}"><response><result code="{reply.result}">'
        f"<msg>{RESULTS[reply.result]}</msg>{ext_values}</result>"
        f"{queue if reply.queue is None else reply.queue}"
        f"{reply.data and f'<resData>{reply.data}</resData>'}"
        f"{extensions and f'<extension>{extensions}</extension>'}"
        f"<trID>{EPP.text('clTRID', cltrid)}<svTRID>{escape(svtrid)}</svTRID></trID>"
        "</response></epp>"
    )


def _conditions(conditions: Iterable[Condition]) -> str:
    """Registrar manual, 6.3."""
    elements = (
        _RESULT.group(
            "condition",
            _RESULT.text("msg", each.message),
            _RESULT.text("details", each.details),
            code=each.code,
            severity=severity_name(each.severity),
        )
        for each in conditions
    )
    return _RESULT.root("conditions", *elements)
