"""A session lies in its cookie, sealed, so that any replica can serve it and none can lose it."""

import base64
import hmac
import secrets
import time
import zlib
from typing import TypeVar

from cryptography.fernet import Fernet, InvalidToken
from pydantic import BaseModel, Field, ValidationError
from starlette.requests import Request
from starlette.responses import Response

from enumreg.runtime.mounted import Mounted
from enumreg_web.operations.registry import Registry

M = TypeVar("M", bound=BaseModel)

SESSION_SECONDS = 12 * 3600
MAX_ENDED = 10_000


class Session(BaseModel):
    """A visitor has one before signing in too, to guard that form."""

    id: str = Field(default_factory=secrets.token_urlsafe)
    csrf: str = Field(default_factory=secrets.token_urlsafe)
    # Of the key, in hex.
    digest: str = ""


class Cookies:
    """Each holds one model, and is named after it. A browser can neither read nor forge one."""

    def __init__(self, registry: Registry) -> None:
        secret, key_file = registry.settings.console_secret, registry.settings.tls_dir / "tls.key"
        self._secret = Mounted(
            lambda: secret.get_secret_value().encode() if secret else key_file.read_bytes()
        )

    def seal(self, value: BaseModel) -> str:
        packed = zlib.compress(value.model_dump_json().encode())
        return self._cipher(type(value)).encrypt(packed).decode().rstrip("=")

    def read(self, request: Request, kind: type[M]) -> M | None:
        if not (sealed := request.cookies.get(_name(request, kind))):
            return None
        try:
            packed = self._cipher(kind).decrypt(sealed + "=" * (-len(sealed) % 4), SESSION_SECONDS)
            return kind.model_validate_json(zlib.decompress(packed))
        except (InvalidToken, ValidationError, ValueError):
            return None

    def write(self, request: Request, response: Response, value: BaseModel) -> None:
        name, secure = _name(request, type(value)), _is_secure(request)
        response.set_cookie(name, self.seal(value), httponly=True, secure=secure, samesite="lax")

    def remove(self, request: Request, response: Response, kind: type[BaseModel]) -> None:
        name, secure = _name(request, kind), _is_secure(request)
        response.delete_cookie(name, httponly=True, secure=secure, samesite="lax")

    def _cipher(self, kind: type[BaseModel]) -> Fernet:
        key = hmac.digest(self._secret.get(), f"console {kind.__name__}".encode(), "sha256")
        return Fernet(base64.urlsafe_b64encode(key))


class SignOuts:
    """Stops a copy of a cookie whose owner has signed out: here, and by Redis on other replicas."""

    def __init__(self, registry: Registry) -> None:
        self._shared = registry.shared
        # Oldest first.
        self._own: dict[str, float] = {}

    async def add(self, session: Session) -> None:
        self._own[session.id] = time.monotonic() + SESSION_SECONDS
        while len(self._own) > MAX_ENDED or next(iter(self._own.values())) < time.monotonic():
            del self._own[next(iter(self._own))]
        await self._shared.put(f"signed-out:{session.id}", b"1", SESSION_SECONDS)

    async def has(self, session: Session) -> bool:
        return session.id in self._own or bool(await self._shared.get(f"signed-out:{session.id}"))


def _is_secure(request: Request) -> bool:
    return bool(request.scope["scheme"] == "https")


def _name(request: Request, kind: type[BaseModel]) -> str:
    # With the prefix, a browser lets no other host of the domain set it.
    return f"{'__Host-' if _is_secure(request) else ''}enumreg-{kind.__name__.lower()}"
