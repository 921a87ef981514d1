"""Web's settings."""

from typing import Self

from pydantic import DirectoryPath, Field, SecretStr, model_validator

from enumreg.frontends.settings import FrontendSettings, Networks
from enumreg.runtime.settings import Address, Seconds


class Settings(FrontendSettings):
    site_address: Address = Field(
        "127.0.0.1:8700", description="Where the JSON API, RDAP and the console listen."
    )
    site_tls_dir: DirectoryPath | None = Field(
        None,
        description="A folder with `tls.crt` and `tls.key` for HTTPS. Read again when they change."
        " Production needs this or `ENUMREG_TRUSTED_PROXIES`.",
    )
    trusted_proxies: Networks = Field(
        "",
        description="The networks of the proxies that end TLS, separated by commas. Their"
        " `X-Forwarded-For` is believed. Without `ENUMREG_SITE_TLS_DIR`, only they are served.",
    )
    max_public_requests: int | None = Field(
        None,
        ge=0,
        description="Requests without a key from one address in ten seconds; 0 is no limit. By"
        " default 100, and 1000 in the sandbox.",
    )
    max_connections: int = Field(2000, ge=1, description="HTTP connections to one replica.")
    request_seconds: Seconds = Field(
        30,
        gt=0,
        description="The time a client has to send a request's head, or a megabyte of its body.",
    )
    console_secret: SecretStr | None = Field(
        None,
        min_length=32,
        description="Seals the console's cookies; the same on every replica. By default the"
        " `tls.key` in `ENUMREG_TLS_DIR` serves, and its renewal signs everyone out.",
    )

    @property
    def public_limit(self) -> int:
        if self.max_public_requests is None:
            return 1000 if self.is_sandbox else 100
        return self.max_public_requests

    @model_validator(mode="after")
    def _keys_travel_encrypted(self) -> Self:
        if not (self.is_sandbox or self.site_tls_dir or self.trusted_proxies.strip(", ")):
            raise ValueError(
                "ENUMREG_SITE_TLS_DIR: it must be set, unless ENUMREG_TRUSTED_PROXIES names the"
                " proxies that end TLS"
            )
        return self
