"""Login and logout (RFC 5730, 2.9.1), with RFC 8807's long passwords."""

from enumreg.conditions import (
    BAD_CREDENTIALS,
    TOO_MANY_LOGINS,
    UNAVAILABLE,
    UNKNOWN_LOGIN,
    UNSUPPORTED_OPTION,
    UNSUPPORTED_VERSION,
    VALUE_MISSING,
    WRONG_LOGIN,
    Refused,
)
from enumreg.epp import namespaces
from enumreg.epp.combinators import anything, one, optional, repeated, text
from enumreg.epp.parser import Node, fault, misspelling
from enumreg.epp.responses import Reply
from enumreg.epp.writing import EPP
from enumreg.policy.v1.registrars_pb2 import LoginRequest, LoginResponse
from enumreg_frontend import greeting
from enumreg_frontend.call import Call
from enumreg_frontend.commands.table import command

MAX_FAILURES_A_CONNECTION = 3
# RFC 8807, 3.2: the password is in the extension.
SEE_EXTENSION = "[LOGIN-SECURITY]"

# Policy judges new passwords. A wrong one gets 2200, whatever its length.
_TEXT = text(1024)
_LOGIN = one(
    "login",
    one("clID", text(255)),
    one("pw", _TEXT),
    optional("newPW", _TEXT),
    one("options", one("version", text(16)), one("lang", text(64))),
    one(
        "svcs",
        repeated(1, 100, "objURI", text(1024, least=0)),
        optional("svcExtension", repeated(0, 100, "extURI", _TEXT)),
    ),
)
_LOGIN_SECURITY = one(
    "loginSec",
    optional("userAgent", *(optional(name, _TEXT) for name in ("app", "tech", "os"))),
    optional("pw", _TEXT),
    optional("newPW", _TEXT),
)


@command(EPP, _LOGIN, {namespaces.LOGIN_SECURITY: _LOGIN_SECURITY})
async def login(call: Call, given: Node) -> Reply:
    session = call.session
    uris = given["svcs"].texts("objURI") + given["svcs"]["svcExtension"].texts("extURI")
    session.ask_for(namespaces.MISSPELT.get(uri, uri) for uri in uris)
    _check_options(given["options"])
    secure = call.extension(namespaces.LOGIN_SECURITY)
    request = LoginRequest(
        registrar=given["clID"].text,
        password=_password("pw", given, secure),
        client_address=session.address,
        certificate_fingerprint=session.fingerprint,
        certificate_required=session.frontend.settings.certificate_policy == "required",
        explain_refusal=True,
    )
    new_password = _password("newPW", given, secure)

    await _authenticate(call, request)
    call.registrar = request.registrar
    await session.frontend.sessions.take(request.registrar)
    session.registrar = request.registrar
    # Only now, so that a login that is past the session limit leaves the password as it was.
    if new_password:
        request.new_password = new_password
        try:
            await _authenticate(call, request)
        except Refused:
            session.end()
            raise
    misspelt = sorted(namespaces.MISSPELT.keys() & uris)
    return Reply(conditions=[misspelling(uri) for uri in misspelt])


@command(EPP, anything("logout"))
async def logout(call: Call, given: Node) -> Reply:
    call.session.end()
    await call.session.frontend.sessions.publish()
    return Reply(1500)


def _check_options(options: Node) -> None:
    if options["version"].text != greeting.VERSION:
        raise Refused(UNSUPPORTED_VERSION(f"the only version is {greeting.VERSION}"))
    if options["lang"].text.lower().partition("-")[0] != greeting.LANGUAGE:
        raise Refused(UNSUPPORTED_OPTION(f"the only language is {greeting.LANGUAGE}"))


def _password(name: str, given: Node, secure: Node) -> str:
    if given[name].text != SEE_EXTENSION:
        if secure[name]:
            raise Refused(fault(secure[name].element, f"needs <{name}> to be {SEE_EXTENSION}"))
        return given[name].text
    if secure[name].text in ("", SEE_EXTENSION):
        details = f"<{name}> is {SEE_EXTENSION}, so <loginSec:{name}> must hold the password"
        raise Refused(VALUE_MISSING(details))
    return secure[name].text


async def _authenticate(call: Call, request: LoginRequest) -> None:
    session = call.session
    try:
        async with session.frontend.logins.turn(session.address):
            if session.client_left:
                raise Refused(UNAVAILABLE("the connection closed before the login's turn"))
            await _ask_policy(call, request)
    except Refused as refused:
        if refused.cause.code == BAD_CREDENTIALS.code:
            session.failed_logins += 1
            if session.failed_logins >= MAX_FAILURES_A_CONNECTION:
                details = f"{session.failed_logins} on this connection"
                raise Refused(TOO_MANY_LOGINS(details), *refused.conditions) from None
        raise


async def _ask_policy(call: Call, request: LoginRequest) -> None:
    try:
        await call.ask(request, LoginResponse)
    except Refused as refused:
        if not refused.has(BAD_CREDENTIALS):
            raise
        # Only the operator learns which it was.
        call.private_cause = refused.cause.details
        # An id that is not known to be one may be a misplaced password.
        if call.private_cause not in (UNKNOWN_LOGIN, WRONG_LOGIN):
            call.claimed_id = request.registrar
        raise Refused(BAD_CREDENTIALS(WRONG_LOGIN)) from None
