"""The zone service's settings."""

import ipaddress
from typing import Annotated

from pydantic import Field, FilePath

from enumreg.dns.keys import read_keys
from enumreg.runtime.settings import (
    Address,
    Addresses,
    DatabaseSettings,
    Seconds,
    ServiceSettings,
    checked_by,
)
from enumreg_zone.serving.responder import Network

LOOPBACK = "127.0.0.0/8,::1"


def _networks(text: str) -> list[Network]:
    return [ipaddress.ip_network(each.strip()) for each in text.split(",") if each.strip()]


class Settings(ServiceSettings, DatabaseSettings):
    policy_address: Addresses = Field(description="Where policy is: `host:port`, or several.")
    dns_address: Address = Field("127.0.0.1:5300", description="Where DNS listens, UDP and TCP.")
    tsig_key_file: Annotated[FilePath, checked_by(read_keys)] = Field(
        description="TSIG keys, one `algorithm:name:secret` a line. Each may transfer, and the"
        " first signs NOTIFY. Read again when it changes."
    )
    dns_transfer_networks: Annotated[str, checked_by(_networks)] | None = Field(
        None,
        description="The addresses that may transfer, given a key: `192.0.2.53,10.0.0.0/8`."
        " Unset, none may; in the sandbox, loopback may.",
    )
    dns_notify_addresses: Addresses | None = Field(
        None,
        description="The secondaries to notify: `host:port`, or several. A name stands for all"
        " its addresses.",
    )
    max_dns_transfers: int = Field(
        4, ge=1, description="Full transfers and exports at once, for each replica."
    )
    dns_idle_seconds: Seconds = Field(
        30, gt=0, description="How long a TCP client may take to send a request or read a message."
    )
    journal_records: int = Field(
        1_000_000, ge=0, description="How many changed records are kept for IXFR, for each zone."
    )
    fan_out_per_second: int = Field(
        1000,
        ge=10,
        le=100_000,
        description="How many numbers a second follow a changed nameserver set, host, route or"
        " block, or leave after an approval. Keep it to half of what your signer can sign.",
    )
    removal_guard_share: float = Field(
        0.1,
        ge=0,
        le=1,
        description="The share of a zone's numbers by which it may shrink in a day without"
        " approval. 1 turns the guard off.",
    )
    removal_guard_min_numbers: int = Field(
        1000, ge=0, description="A zone with fewer numbers is not guarded."
    )

    @property
    def transfer_networks(self) -> list[Network]:
        return _networks(self.dns_transfer_networks or (LOOPBACK if self.is_sandbox else ""))

    @property
    def notify_targets(self) -> list[str]:
        return self.dns_notify_addresses.split(",") if self.dns_notify_addresses else []
