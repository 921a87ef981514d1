"""Settings come from ENUMREG_* variables and are checked before anything starts."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    DirectoryPath,
    Field,
    FilePath,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from enumreg import verdicts
from enumreg.errors import StartupError
from enumreg.runtime.addresses import split_address
from enumreg.runtime.rpc.tls import read_identity
from enumreg.runtime.storage import urls

T = TypeVar("T")


def checked_by(check: Callable[[T], object]) -> AfterValidator:
    def validate(value: T) -> T:
        try:
            check(value)
        except OSError as error:
            raise ValueError(str(error)) from None
        return value

    return AfterValidator(validate)


def _check_database_url(url: SecretStr) -> None:
    urls.parse(url.get_secret_value())


def _check_addresses(text: str) -> None:
    for address in text.split(","):
        split_address(address)


def _check_verdict_keys(path: Path) -> None:
    verdicts.parse_keys(path.read_bytes())


Address = Annotated[str, checked_by(split_address)]
Addresses = Annotated[str, checked_by(_check_addresses)]
TlsFolder = Annotated[DirectoryPath, checked_by(read_identity)]
VerdictKeyFile = Annotated[FilePath, checked_by(_check_verdict_keys)]
Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Environment(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="ENUMREG_", env_ignore_empty=True, frozen=True)

    @classmethod
    def load(cls) -> Self:
        try:
            return cls()
        except ValidationError as error:
            lines = []
            for each in error.errors():
                name = f"ENUMREG_{str(each['loc'][0]).upper()}: " if each["loc"] else ""
                cause = "it must be set" if each["type"] == "missing" else each["msg"]
                lines.append(name + cause.removeprefix("Value error, "))
            raise StartupError("\n".join(lines)) from None


class DatabaseSettings(Environment):
    database_url: Annotated[SecretStr, checked_by(_check_database_url)] = Field(
        description="The service's own role and database: `postgresql://user:password@host/name`."
        " It can list several hosts, and have libpq's options."
    )
    database_connections: int = Field(10, ge=2, description="The size of each replica's pool.")


class ServiceSettings(Environment):
    mode: Literal["production", "sandbox"] = Field(
        "production", description="`sandbox` relaxes the defaults that its page lists."
    )
    grpc_address: Address = Field("127.0.0.1:50051", description="Where gRPC listens.")
    http_address: Address | None = Field(
        None, description="Where `/livez`, `/readyz` and `/metrics` listen, without TLS."
    )
    tls_dir: TlsFolder = Field(
        description="A folder with `ca.crt`, `tls.crt` and `tls.key` for gRPC. Read again when"
        " they change."
    )
    profile_dir: DirectoryPath | None = Field(
        None, description="A folder of zone profiles, instead of the shipped ones."
    )
    deadline_seconds: Seconds = Field(5, gt=0, description="How long a call to a service may take.")
    drain_seconds: Seconds = Field(
        0, description="How long to keep serving after SIGTERM, while load balancers catch up."
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="The least severe level that is logged."
    )
    trace_dir: Path | None = Field(
        None, description="A folder to write spans to, for `enumreg trace`."
    )
    clock_offset_seconds: float = Field(
        0, description="Sandbox only: how far the registry's clock runs ahead."
    )

    @property
    def is_sandbox(self) -> bool:
        return self.mode == "sandbox"

    @model_validator(mode="after")
    def _real_time_in_production(self) -> Self:
        if self.clock_offset_seconds and not self.is_sandbox:
            raise ValueError("ENUMREG_CLOCK_OFFSET_SECONDS: only the sandbox's clock can be set")
        return self
