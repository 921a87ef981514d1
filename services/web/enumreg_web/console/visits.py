"""One request to the console: who asks, what they sent, and the kinds of answer."""

import hashlib
import hmac
import json
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from enumreg.conditions import BAD_KEY, FORM_NOT_OURS, Refused
from enumreg.policy.v1.keys_pb2 import AuthenticateRequest
from enumreg.registry.v1 import conditions_pb2
from enumreg_web.console import forms, rendering
from enumreg_web.console.calls import Calls
from enumreg_web.console.forms import Form
from enumreg_web.console.sessions import Cookies, Session, SignOuts
from enumreg_web.models.answers import Condition
from enumreg_web.operations.caller import Caller, authenticate
from enumreg_web.operations.registry import Registry

# A browser drops a cookie of more than 4,096 bytes.
MAX_NOTICE_BYTES = 3500
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self';"
    " form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}


class Console:
    """What the console's requests share on one replica."""

    def __init__(self, registry: Registry) -> None:
        self.cookies = Cookies(registry)
        self.sign_outs = SignOuts(registry)
        self.calls = Calls()


class Notice(BaseModel):
    """What the next page says about a success."""

    text: str
    warnings: list[Condition] = []
    left_out: int = 0


class Visit:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.registry: Registry = request.app.state.registry
        self.console: Console = request.app.state.console
        self.address: str = request.scope["client"][0]
        self.path: str = request.scope["path"]
        self.query = Form(dict(request.query_params))
        self.posted = request.method == "POST"
        self.session = self.console.cookies.read(request, Session)
        self.signed_in: Caller | None = None
        self.has_ended = False
        self.fields: dict[str, str] = {}
        self.files: dict[str, bytes] = {}

    async def identify(self) -> None:
        """Policy is asked each time, so a revoked key ends its sessions at once."""
        if not (self.session and self.session.digest):
            return
        if not await self.console.sign_outs.has(self.session):
            digest = bytes.fromhex(self.session.digest)
            credentials = AuthenticateRequest(digest=digest, client_address=self.address)
            try:
                caller = self.signed_in = await authenticate(self.registry, credentials)
            except Refused as refused:
                if not refused.has(BAD_KEY):
                    raise
            else:
                self.request.state.log.update(registrar=caller.registrar, key=caller.account.key.id)
                return
        self.session, self.has_ended = None, True

    async def receive(self) -> None:
        """Read the form, if it comes from a page that this session was given."""
        # Browsers say where a form was, which also stops a neighbour that plants a cookie.
        if self.request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
            raise Refused(FORM_NOT_OURS("it was sent from another site"))
        fields, files = await forms.read_body(self.request)
        given = fields.get("csrf", "").encode()
        if not (self.session and hmac.compare_digest(given, self.session.csrf.encode())):
            raise Refused(FORM_NOT_OURS("open the page again, with cookies allowed, and send that"))
        self.fields, self.files = fields, files

    @property
    def caller(self) -> Caller:
        assert self.signed_in, "only pages that need a key ask for it"
        return self.signed_in

    @property
    def changer(self) -> Caller:
        """For the form's change: sent twice it is made once, and only to the version shown."""
        sent = hashlib.sha256(json.dumps([self.path, self.fields], sort_keys=True).encode())
        # A password among the fields cannot be guessed from this: they hold the session's token.
        name = f"console-{sent.hexdigest()[:24]}" if self.fields.get("once") else ""
        version = [self.fields["version"]] if self.fields.get("version") else []
        return replace(
            self.caller, idempotency_key=name, fingerprint=sent.digest(), if_version=version
        )

    @property
    def can_change(self) -> bool:
        return self.signed_in is not None and not self.signed_in.read_only

    def form(self, initial: Mapping[str, str] | None = None) -> Form:
        return Form(dict(self.fields if self.posted else initial or {}))

    def here(self, **changes: str | None) -> str:
        """This page's address, with some of its query changed."""
        query = {name: value for name, value in (self.query.values | changes).items() if value}
        return f"?{urlencode(query)}"

    def page(self, template: str, status: int = 0, **values: Any) -> Response:
        cookies, form = self.console.cookies, values.get("form")
        if form and form.refused:
            self.request.state.log["conditions"] = [each.code for each in form.refused.conditions]
        notice = cookies.read(self.request, Notice)
        values |= {"visit": self, "notice": notice, "once": secrets.token_hex(8)}
        status = status or (form.status if form else 200)
        response = HTMLResponse(rendering.render(template, values), status, HEADERS)
        if notice:
            cookies.remove(self.request, response, Notice)
        return response

    def go(
        self, path: str, text: str = "", warnings: Iterable[conditions_pb2.Condition] = ()
    ) -> Response:
        """To another page, so that a reload sends nothing again."""
        response = RedirectResponse(path, 303)
        if text:
            notice = Notice(text=text, warnings=[Condition.of(each) for each in warnings])
            while notice.warnings and len(self.console.cookies.seal(notice)) > MAX_NOTICE_BYTES:
                notice.warnings.pop()
                notice.left_out += 1
            self.console.cookies.write(self.request, response, notice)
        return response
