"""The models that the tables of a cell file are read into."""

from __future__ import annotations

from typing import ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, field_validator, model_validator

NETWORK_SCHEMES = ("socket", "rfc2217", "modbus-tcp")
MODBUS_TCP_PORT = 502
# As on 10 Mbit Ethernet.
TCP_SECONDS_PER_BYTE = 1e-6


class Model(BaseModel):
    """Frozen, with no unknown keys and no NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Section(Model):
    """A top-level table of a cell file. A skill gets it by naming its class in its signature."""

    TABLE: ClassVar[str]


class BusSettings(Model):
    # A serial device, or a URL: `sim://`, `socket://`, `rfc2217://` or `modbus-tcp://`.
    port: str = Field(min_length=1)
    # Bits a second on the serial line.
    baud: int = Field(115200, ge=300, le=12_000_000)
    # None, even or odd. A byte that fails its parity is dropped.
    parity: Literal["N", "E", "O"] = "N"
    # Stop bits after each byte's 8 data bits.
    stop_bits: Literal[1, 2] = 1
    # How long a Modbus unit may take to answer, beyond the frames' time on the wire.
    reply_s: float = Field(0.1, gt=0, le=0.5)
    # Makes a `sim://` port speak Modbus TCP, as a `modbus-tcp://` port does.
    protocol: Literal["modbus-tcp"] | None = None

    @field_validator("port")
    @classmethod
    def _has_address(cls, port: str) -> str:
        if _scheme(port) in NETWORK_SCHEMES:
            _address(port)
        return port

    @model_validator(mode="after")
    def _port_suits_protocol(self) -> Self:
        if self.protocol and self.scheme not in ("sim", self.protocol):
            raise ValueError(f"Modbus TCP needs a port modbus-tcp://HOST:PORT, not {self.port}")
        return self

    @property
    def scheme(self) -> str:
        """What a URL has before its "://". A serial device has none."""
        return _scheme(self.port)

    @property
    def address(self) -> tuple[str, int]:
        """The host and the port number of a network port."""
        return _address(self.port)

    @property
    def modbus_tcp(self) -> bool:
        return "modbus-tcp" in (self.protocol, self.scheme)

    @property
    def networked(self) -> bool:
        return self.modbus_tcp or self.scheme in NETWORK_SCHEMES

    @property
    def simulated(self) -> bool:
        return self.port.startswith("sim://")

    @property
    def seconds_per_byte(self) -> float:
        if self.modbus_tcp:
            return TCP_SECONDS_PER_BYTE
        return (9 + self.stop_bits + (self.parity != "N")) / self.baud


def _scheme(port: str) -> str:
    return port.partition("://")[0].lower() if "://" in port else ""


def _address(port: str) -> tuple[str, int]:
    scheme = _scheme(port)
    try:
        url = urlsplit(port)
        usual = MODBUS_TCP_PORT if scheme == "modbus-tcp" else None
        host, number = url.hostname, usual if url.port is None else url.port
    except ValueError:
        host = number = None
    if not host or not number:
        raise ValueError(f'"{port}" must be {scheme}://HOST:PORT, with a port from 1 to 65535')
    return host, number


class DeviceSettings(Model):
    # The wrapper that drives it.
    kind: str
    # The name of the bus that it is on.
    bus: str
    # A stop that the device has not confirmed in this time is a fault.
    stop_s: PositiveFloat = 5.0
