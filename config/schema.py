"""Every setting, with its default. docs/configuration.md explains them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    SecretStr,
    StrictBool,
    ValidationInfo,
    field_validator,
    model_validator,
)

from longlife.config.names import SYMBOL, SYMBOL_IN_WORDS


def _matching(pattern: str, description: str) -> AfterValidator:
    def check(value: str) -> str:
        if not re.fullmatch(pattern, value):
            raise ValueError(f"must be {description}")
        return value

    return AfterValidator(check)


def _secret_matching(pattern: str, description: str) -> AfterValidator:
    check: Callable[[str], str] = _matching(pattern, description).func  # type: ignore[assignment]
    return AfterValidator(lambda secret: SecretStr(check(secret.get_secret_value())))


def _check_start(start: datetime) -> datetime:
    if start.tzinfo is None:
        raise ValueError("needs a UTC offset, as in 2017-07-10T10:00:00-04:00")
    if not 1971 <= start.year <= 2099:
        raise ValueError("must be between the years 1971 and 2099")
    return start


def _check_address(address: str) -> str:
    host, _, port = address.rpartition(":")
    if not (host and port.isascii() and port.isdigit() and 1 <= int(port[:6]) <= 65535):
        raise ValueError("must be HOST:PORT")
    return address


def _check_tick(price: Decimal) -> Decimal:
    if price % Decimal("0.0001"):
        raise ValueError("must have at most four decimals")
    return price


PortNumber = Annotated[int, Field(strict=True, ge=0, le=65535)]
Positive = Annotated[int, Field(strict=True, ge=1, le=10**9)]
Milliseconds = Annotated[int, Field(strict=True, ge=0, le=86_400_000)]
Percent = Annotated[Decimal, Field(ge=0, le=100, decimal_places=4)]
Price = Annotated[Decimal, Field(gt=0, lt=200_000), AfterValidator(_check_tick)]
CompId = Annotated[str, _matching(r"[ -~]{1,64}", "1 to 64 printable ASCII characters")]
Mpid = Annotated[str, _matching(r"[A-Z0-9]{1,4}", "1 to 4 capital letters or digits")]


def _check_mic(name: str) -> str:
    if not re.fullmatch("[A-Z0-9]{4}", name) or name in ("XNAS", "INET", "AWAY"):
        raise ValueError("must be another market's MIC, four capital letters or digits such as ARCX")
    return name


Mic = Annotated[str, AfterValidator(_check_mic)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**53)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Exchange(Section):
    comp_id: CompId = "LONGLIFE"
    rulebook: Literal["2017", "2026"] = "2017"
    reserve_seed: Seed = 1
    limit_order_protection: StrictBool = False
    post_only_fee_percent: Percent = Decimal("0.3")
    post_only_rebate_percent: Percent = Decimal(0)


class Protections(Section):
    luld: StrictBool = False
    short_sale_test: StrictBool = False
    circuit_breakers: StrictBool = False
    index_close: Annotated[Decimal, Field(ge=1, le=10**6, decimal_places=2)] = Decimal(5000)


class Clock(Section):
    mode: Literal["wall", "manual"] = "wall"
    schedule: Literal["always-open", "nasdaq"] = "always-open"
    start: Annotated[datetime, AfterValidator(_check_start)] | None = None
    speed: Annotated[Decimal, Field(gt=0, le=100_000, decimal_places=6)] = Decimal(1)


class Elo(Section):
    enabled: StrictBool = True
    retail_only: StrictBool = True
    min_life_ms: Milliseconds = 1000
    threshold_percent: Percent = Decimal(99)
    review_period: Literal["quarter", "month"] = "quarter"
    review_delay_days: Annotated[int, Field(strict=True, ge=0, le=5)] = 0
    reduction_alters: StrictBool = True
    disseminate: StrictBool = True


class Melo(Section):
    holding_period_ms: Annotated[Decimal, Field(ge=0, le=86_400_000, decimal_places=6)] = Decimal(500)


class Feed(Section):
    port: PortNumber = 9100
    username: Annotated[str, _matching(r"[!-~]{1,6}", "1 to 6 ASCII characters with no space")] | None = None
    password: (
        Annotated[SecretStr, _secret_matching(r"[!-~]{1,10}", "1 to 10 ASCII characters with no space")] | None
    ) = None
    glimpse_port: PortNumber | None = None
    mold_destinations: tuple[Annotated[str, AfterValidator(_check_address)], ...] = ()
    mold_request_port: PortNumber = 9101
    mold_multicast_ttl: Annotated[int, Field(strict=True, ge=0, le=255)] = 1


class Background(Section):
    enabled: StrictBool = False
    seed: Seed = 1
    venues: Annotated[tuple[Mic, ...], Field(max_length=8)] = ()
    symbols: tuple[str, ...] = ()
    elo_percent: Percent = Decimal(15)


class Admin(Section):
    port: PortNumber = 8080


class Journal(Section):
    fsync: StrictBool = False
    snapshot_every_mb: Positive = 128
    keep_mb: Annotated[int, Field(strict=True, ge=0, le=10**9)] = 0


class Limits(Section):
    message_bytes: Annotated[int, Field(strict=True, ge=256, le=1_048_576)] = 65_536
    queued_messages: Positive = 10_000
    logon_timeout_ms: Positive = 10_000
    sending_time_tolerance_s: Annotated[int, Field(strict=True, ge=0, le=10**9)] = 120
    connections: Positive = 2_000
    sessions_per_port: Positive = 1_000
    live_orders_per_member: Positive = 2_000_000
    finished_order_ids: Positive = 20_000
    added_symbols: Positive = 1_000


class Symbol(Section):
    name: Annotated[str, _matching(SYMBOL.pattern, SYMBOL_IN_WORDS)]
    previous_close: Price | None = None
    mean_close: Price | None = None
    elo: StrictBool = True
    tier: Literal[1, 2] = 1


class Member(Section):
    mpid: Mpid
    retail_attested: StrictBool = False
    elo_attested: StrictBool = False
    market_maker: StrictBool = False
    self_match: Literal["off", "decrement", "cancel-oldest", "cancel-newest"] = "off"


_FIX_ONLY = ("drop_copy", "dialect", "last_update_time", "checks", "any_target")
_OUCH_ONLY = ("static_pricing", "post_only")


class Port(Section):
    name: Annotated[str, _matching(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", "letters, digits, dots, dashes or underscores")]
    port: PortNumber
    member: str
    dialect: Literal["standard", "nasdaq"] = "standard"
    protocol: Literal["fix", "ouch-4.2", "ouch-5.0"] = "fix"
    designation: Literal["none", "retail", "retail-elo"] = "none"
    comp_ids: tuple[CompId, ...] = ()
    reset: Literal["never", "logon", "daily"] = "never"
    cancel_on_disconnect: StrictBool = False
    custom_tags: StrictBool = True
    last_update_time: StrictBool = False
    checks: Literal["normal", "strict", "lenient"] = "normal"
    any_target: StrictBool = False
    any_symbol: StrictBool = False
    drop_copy: StrictBool = False
    messages_per_second: Annotated[int, Field(strict=True, ge=0, le=10**7)] = 0
    password: Annotated[SecretStr, _secret_matching(r"[^\ud800-\udfff]+", "at least one character")] | None = None
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    static_pricing: Literal["stay", "cancel", "display"] = "stay"
    post_only: Literal["slide", "cancel"] = "slide"
    late_orders: Literal["reprice", "reject"] = "reprice"

    @field_validator("password")
    @classmethod
    def _password_suits_protocol(cls, password: SecretStr | None, known: ValidationInfo) -> SecretStr | None:
        if password is None or known.data.get("protocol", "fix") == "fix":
            return password
        if not re.fullmatch(r"[!-~]{1,10}", password.get_secret_value()):
            raise ValueError("must be 1 to 10 ASCII characters with no space, on an OUCH port")
        return SecretStr(password.get_secret_value().upper())  # SoupBinTCP ignores case

    @model_validator(mode="after")
    def _settings_suit_protocol(self) -> Self:
        for name in _OUCH_ONLY if self.protocol == "fix" else _FIX_ONLY:
            if getattr(self, name) != Port.model_fields[name].default:
                raise ValueError(f"has protocol = {self.protocol!r}, which takes no {name}")
        if self.protocol != "fix" and any(len(name) > 6 or name != name.strip() for name in self.comp_ids):
            raise ValueError("speaks OUCH, so its comp_ids are user names of at most 6 characters")
        return self

    @model_validator(mode="after")
    def _key_needs_certificate(self) -> Self:
        if self.tls_key and not self.tls_certificate:
            raise ValueError("has a tls_key and no tls_certificate")
        return self


class Config(Section):
    exchange: Exchange = Exchange()
    protections: Protections = Protections()
    clock: Clock = Clock()
    elo: Elo = Elo()
    melo: Melo = Melo()
    feed: Feed = Feed()
    admin: Admin = Admin()
    background: Background = Background()
    journal: Journal = Journal()
    limits: Limits = Limits()
    symbols: Annotated[tuple[Symbol, ...], Field(max_length=65_535)] = ()  # ITCH numbers them in 16 bits
    members: tuple[Member, ...] = ()
    ports: tuple[Port, ...] = ()

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        _check_unique("symbols.name", (symbol.name for symbol in self.symbols))
        _check_unique("members.mpid", (member.mpid for member in self.members))
        _check_unique("ports.name", (port.name for port in self.ports))
        mpids = {member.mpid for member in self.members}
        users = {self.feed.port: "feed.port"}
        others = [("admin.port", self.admin.port), ("feed.glimpse_port", self.feed.glimpse_port or 0)]
        for key, number in [*others, *((f"port {port.name}", port.port) for port in self.ports)]:
            if number and number in users:
                raise ValueError(f"{users[number]} and {key} both use port {number}")
            users[number] = key
        for port in self.ports:
            if port.member not in mpids:
                raise ValueError(
                    f"port {port.name} has member = {port.member!r}, which no [[members]] entry has as mpid"
                )
        for name in set(self.background.symbols) - {symbol.name for symbol in self.symbols}:
            raise ValueError(f"background.symbols has {name!r}, which no [[symbols]] entry has as name")
        return self


def _check_unique(key: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{key} = {name!r} appears {count} times")
