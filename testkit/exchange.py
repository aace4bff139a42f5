"""A running exchange, launched here or attached to by URL, and everything that a test can do to it."""

import contextlib
import itertools
import socket
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, TypeVar, Unpack
from urllib.parse import quote, urlencode

from longlife.protocol.soup import Login
from longlife.testkit.api import Api, segment
from longlife.testkit.async_client import AsyncClient
from longlife.testkit.beliefs import Belief, as_json
from longlife.testkit.client import Client
from longlife.testkit.configuration import settings_for_tests, to_toml
from longlife.testkit.errors import TIMEOUT_S
from longlife.testkit.faults import SessionFaults
from longlife.testkit.feed import Feed
from longlife.testkit.findings import describe_findings
from longlife.testkit.launcher import ServerProcess
from longlife.testkit.messages import text_of
from longlife.testkit.orders import Fill, OrderState, Price
from longlife.testkit.receivers import MoldReceiver, Receiver, SoupReceiver, listen_for_mold, take_snapshot
from longlife.testkit.trader import Options
from longlife.testkit.waiting import Watcher, find_orders

AnyClient = TypeVar("AnyClient", Client, AsyncClient)
OrderRef: TypeAlias = int | OrderState | Mapping[str, Any]  # its number, a kit's order, or its view
Seed: TypeAlias = tuple[int, Price] | Mapping[str, Any]  # shares and price, or an entry of PUT /books
_SERVICES = ("feed", "glimpse", "mold_request", "admin")


class Exchange:
    """Make one with launch() or attach(). Views are the HTTP API's JSON, and a call that it refuses raises Refused."""

    def __init__(self, api: Api, ports: Mapping[int, int]) -> None:
        self.url = api.url
        self._api = api
        self._port_map = ports
        self._health = api.call("GET", "/health")
        if not isinstance(self._health, dict) or "feed_session" not in self._health:
            raise api.stranger()
        self._server: ServerProcess | None = None
        self._mold_listener: socket.socket | None = None
        self._owned = contextlib.ExitStack()
        self._connections = contextlib.ExitStack()
        self._comp_ids: set[str] = set()
        self._watcher = Watcher(api, self._comp_ids)

    @classmethod
    def launch(cls, settings: Mapping[str, Any] | None = None) -> Self:
        """Starts a throwaway server: the default configuration on free ports under a manual clock, with changes."""
        with contextlib.ExitStack() as owned:
            listener = owned.enter_context(listen_for_mold(("127.0.0.1", 0), "127.0.0.1"))
            merged = settings_for_tests(settings)
            feed = merged["feed"] = {"glimpse_port": 0, **merged["feed"]}
            feed["mold_destinations"] = [*feed.get("mold_destinations", ()), f"127.0.0.1:{listener.getsockname()[1]}"]
            with tempfile.TemporaryDirectory(prefix="longlife-config-") as folder:
                config = Path(folder, "settings.toml")
                config.write_text(to_toml(merged), "utf-8")
                server = ServerProcess(config)
            owned.callback(server.kill)  # it has nothing to save
            exchange = cls(Api(server.url), {})
            exchange._server, exchange._mold_listener, exchange._owned = server, listener, owned.pop_all()
        return exchange

    @classmethod
    def attach(cls, url: str, *, token: str | None = None, ports: Mapping[int, int] | None = None) -> Self:
        """The token defaults to LONGLIFE_ADMIN_TOKEN. `ports` maps a container's own ports to the published ones."""
        return cls(Api(url, token), ports or {})

    def close(self) -> None:
        """Closes the clients and feeds, and stops the server if launch() started it."""
        with self._owned:
            self._connections.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def call(self, method: str, path: str, body: object = None) -> Any:
        """Any route of the HTTP API."""
        return self._api.call(method, path, body)

    def reset(self, *, keep_sessions: bool = False) -> None:
        """Back to the configured start, closing the clients and feeds made so far; or only clears the market."""
        if not keep_sessions:
            self._connections.close()
            self._comp_ids.clear()
        self._health = self.call("POST", "/reset", {"keep_sessions": True} if keep_sessions else None)
        self._watcher.begin_after(self._health["last_order_id"] if keep_sessions else 0)

    @contextlib.contextmanager
    def _own_connections(self) -> Iterator[None]:
        """Closes the clients and feeds that are made inside it, and no others."""
        outer, self._connections = self._connections, contextlib.ExitStack()
        try:
            with self._connections:
                yield
        finally:
            self._connections = outer

    # Additions. Each takes the settings of its table in the configuration.

    def add_symbol(self, name: str, **settings: object) -> None:
        self.call("POST", "/symbols", _jsonable(name=name, **settings))

    def add_member(self, mpid: str, **settings: object) -> None:
        self.call("POST", "/members", _jsonable(mpid=mpid, **settings))

    def add_port(self, name: str, member: str, **settings: object) -> tuple[str, int]:
        """Its address. With no `port` it takes any free number."""
        self._health["ports"][name] = self.call("POST", "/ports", _jsonable(name=name, member=member, **settings))[
            "port"
        ]
        return self.address(name)

    def _learn_of(self, port: str) -> None:
        """Someone else may have added it."""
        if port not in self._health["ports"] and port not in _SERVICES:
            self._health = self.call("GET", "/health")

    # FIX sessions.

    def address(self, name: str) -> tuple[str, int]:
        """Of a FIX port, or of "feed", "glimpse", "mold_request" or "admin"."""
        self._learn_of(name)
        numbers = {key: self._health[key] for key in _SERVICES if key in self._health} | self._health["ports"]
        if name not in numbers:
            raise ValueError(f"The exchange has no port named {name!r}; it has {', '.join(numbers)}")
        is_admin = name == "admin" and name not in self._health["ports"]
        return self._api.host, self._api.port if is_admin else self._port_map.get(numbers[name], numbers[name])

    def client(self, port: str, comp_id: str | None = None, **options: Unpack[Options]) -> Client:
        """A new session, logged on. With no comp_id it gets an unused one: KIT1, KIT2 and so on."""
        client = self._new_client(Client, port, comp_id, options).connect()
        self._connections.callback(client._leave)
        return client

    async def async_client(self, port: str, comp_id: str | None = None, **options: Unpack[Options]) -> AsyncClient:
        """As client(). It belongs to the running loop, and its connection ends with that loop or the next reset."""
        return await self._new_client(AsyncClient, port, comp_id, options).connect()

    def _fix_address(self, port: str) -> tuple[str, int]:
        self._learn_of(port)
        if not self._health["ports"]:
            raise ValueError(
                "The exchange has no FIX port: its configuration replaces the default and lists no [[ports]]"
            )
        if port not in self._health["ports"]:
            raise ValueError(f"The exchange has no FIX port named {port!r}; it has {', '.join(self._health['ports'])}")
        return self.address(port)

    def _new_client(self, kind: type[AnyClient], port: str, comp_id: str | None, options: Options) -> AnyClient:
        address = self._fix_address(port)
        taken = self._comp_ids | {session["comp_id"] for session in self.sessions()}
        if comp_id is None:
            comp_id = next(name for number in itertools.count(1) if (name := f"KIT{number}") not in taken)
        elif self._port_settings(port).get("protocol", "fix") != "fix":
            comp_id = comp_id.upper()  # as the exchange knows an OUCH user
        client = self._client_at(kind, address, port, comp_id, options)
        if comp_id not in taken:
            client._id_prefix = comp_id[:40]  # so that a test sends the same ClOrdIDs in every run
        self._comp_ids.add(comp_id)
        return client

    def _port_settings(self, port: str) -> dict[str, Any]:
        return next((dict(each) for each in self.call("GET", "/ports") if each["name"] == port), {})

    def _client_at(
        self, kind: type[AnyClient], address: tuple[str, int], port: str, comp_id: str, options: Options
    ) -> AnyClient:
        """In the port's dialect. Where a Logon cannot reset the sequence numbers, it goes on from the exchange's."""
        settings = self._port_settings(port)
        options = options.copy()
        options.setdefault("dialect", settings.get("dialect", "standard"))
        options.setdefault("protocol", settings.get("protocol", "fix"))
        client = kind(address, comp_id, self._health["comp_id"], **options)
        session = client._session
        if options["protocol"] != "fix":
            client._ouch().designation = settings.get("designation", "none")
        if not session.resets and settings.get("reset") != "logon":
            for known in self.sessions():
                if (known["port"], known["comp_id"], known["version"]) == (port, comp_id, f"FIX.{session.version}"):
                    session.next_in, session.next_out = known["next_out"], known["next_in"]
        return client

    def sessions(self) -> list[dict[str, Any]]:
        return list(self.call("GET", "/sessions"))

    def faults(self, port: str, comp_id: str | None = None) -> SessionFaults:
        """With no comp_id, they strike the port's first session."""
        return SessionFaults(self._api, port, comp_id)

    def disarm_faults(self) -> None:
        """Every one that waits or still lasts, the feed's too."""
        self.call("DELETE", "/faults")

    # Your own client.

    def wait_for_logon(
        self, port: str | None = None, comp_id: str | None = None, *, timeout: float = TIMEOUT_S
    ) -> dict[str, Any]:
        """A session that is logged on. The kit's own clients count only if `comp_id` names one."""
        __tracebackhide__ = True
        if port is not None:
            self._fix_address(port)
        return self._watcher.logon(port, comp_id, timeout)

    def wait_for_order(
        self,
        port: str | None = None,
        comp_id: str | None = None,
        *,
        cl_ord_id: str | None = None,
        symbol: str | None = None,
        timeout: float = TIMEOUT_S,
    ) -> dict[str, Any]:
        """The earliest since the last reset that no wait has returned. The kit's own count only if an id names them."""
        __tracebackhide__ = True
        return self._watcher.order({"port": port, "comp_id": comp_id, "cl_ord_id": cl_ord_id}, symbol, timeout)

    def findings(self, port: str | None = None, comp_id: str | None = None) -> list[dict[str, Any]]:
        """What the exchange has found wrong with its clients since the last reset, errors first."""
        query = urlencode(_given(port=port, comp_id=comp_id) or {}, quote_via=quote)
        return list(self.call("GET", f"/findings?{query}")["findings"])

    def assert_no_findings(
        self,
        port: str | None = None,
        comp_id: str | None = None,
        *,
        severity: Literal["error", "warning"] = "warning",
        ignore: Iterable[str] = (),
    ) -> None:
        """Fails on any finding of that severity or worse, but for those whose codes are ignored."""
        __tracebackhide__ = True
        if severity not in ("error", "warning"):
            raise ValueError(f"The severity must be 'error' or 'warning', not {severity!r}")
        ignored = {ignore} if isinstance(ignore, str) else set(ignore)
        found = [each for each in self.findings(port, comp_id) if each["severity"] in ("error", severity)]
        if found := [each for each in found if each["code"] not in ignored]:
            raise AssertionError(f"The exchange has findings.\n{describe_findings(found)}")

    def reconcile(
        self,
        port: str,
        comp_id: str | None,
        orders: Iterable[Belief],
        *,
        omitted: Literal["none", "finished", "any"] = "none",
        session_id: int | None = None,
    ) -> dict[str, Any]:
        """The `differences` from what a client believes, given as (cl_ord_id, filled, live) or the kit's own orders."""
        session = {"port": port, "comp_id": comp_id, "session_id": session_id}
        return dict(self.call("POST", "/reconcile", session | {"orders": as_json(orders), "omitted": omitted}))

    # The clock.

    def now(self) -> datetime:
        return datetime.fromisoformat(self.call("GET", "/clock")["now"])

    def advance(self, by: timedelta | None = None, *, seconds: float = 0, ms: int = 0) -> None:
        """Moves the clock forward by the sum, to the millisecond. All that falls due on the way happens, in order."""
        if not isinstance(by, timedelta | None):
            raise TypeError("Name the unit, as in advance(ms=500) or advance(seconds=1)")
        total = (by or timedelta()) + timedelta(seconds=seconds, milliseconds=ms)
        self.call("POST", "/clock", {"advance_ms": round(total / timedelta(milliseconds=1))})

    def advance_to(self, moment: datetime | str) -> None:
        """The moment needs a UTC offset."""
        self.call("POST", "/clock", {"to": moment if isinstance(moment, str) else moment.isoformat()})

    # The market.

    def book(self, symbol: str) -> dict[str, Any]:
        return dict(self.call("GET", f"/books/{segment(symbol)}"))

    def order(self, order_id: int) -> dict[str, Any]:
        """Its state and history, and an `explanation` of why it stands where it does."""
        return dict(self.call("GET", f"/orders/{segment(order_id)}"))

    def orders(
        self,
        port: str | None = None,
        comp_id: str | None = None,
        *,
        cl_ord_id: str | None = None,
        symbol: str | None = None,
        status: str | None = None,
    ) -> list[dict[str, Any]]:
        """The live orders and the remembered finished ones, oldest first."""
        filters = {"port": port, "comp_id": comp_id, "cl_ord_id": cl_ord_id, "symbol": symbol, "status": status}
        return list(find_orders(self._api, filters))

    def seed(self, symbol: str, *, bids: Iterable[Seed] = (), asks: Iterable[Seed] = ()) -> dict[str, Any]:
        """Replaces the house's orders, as in bids=[(500, "9.99")], and returns the book."""
        sides = {"bids": list(map(_seed, bids)), "asks": list(map(_seed, asks))}
        return dict(self.call("PUT", f"/books/{segment(symbol)}", sides))

    def fill(self, order: OrderRef, shares: int | None = None, price: Price | None = None) -> int:
        """The house trades with that order: by default all that is left, at its own price. Returns the match id."""
        number = _order_id(order)
        shares = (self.order(number)["leaves"] or 1) if shares is None else shares  # the exchange says why it has none
        return int(
            self.call("POST", f"/orders/{segment(number)}/fill", _jsonable(shares=shares, price=price))["match_id"]
        )

    def amend(self, order: OrderRef, *, shares: int | None = None, price: Price | None = None) -> None:
        """As the operator. `shares` is the new total, fills included."""
        self.call("POST", f"/orders/{segment(_order_id(order))}/amend", _jsonable(shares=shares, price=price))

    def quote(
        self,
        symbol: str,
        bid: Price | None,
        ask: Price | None,
        *,
        venue: str | None = None,
        bid_shares: int | None = None,
        ask_shares: int | None = None,
        protected: bool | None = None,
        delay_ms: int | None = None,
    ) -> None:
        """Replaces a venue's quote. Left out, it is the unnamed market's: bottomless, protected and with no delay."""
        sides = {side: None if price is None else text_of(price) for side, price in (("bid", bid), ("ask", ask))}
        sizes = {"bid_shares": bid_shares, "ask_shares": ask_shares}
        terms = {"venue": venue, **sizes, "protected": protected, "delay_ms": delay_ms}
        given = {name: value for name, value in terms.items() if value is not None}
        self.call("PUT", f"/quotes/{segment(symbol)}", sides | given)

    def halt(self, symbol: str, reason: str | None = None) -> None:
        """With a reason code, such as "T1", the symbol will reopen as the rulebook says."""
        self.call("POST", f"/symbols/{segment(symbol)}/halt", _given(reason=reason))

    def pause(self, symbol: str, band: Literal["lower", "upper"] | None = None, *, reason: str | None = None) -> None:
        """A Limit Up-Limit Down pause, by default at the band that the market is pressing on."""
        self.call("POST", f"/symbols/{segment(symbol)}/pause", _given(band=band, reason=reason))

    def resume(self, symbol: str, *, quote_only_ms: int | None = None, reason: str | None = None) -> None:
        """By default at once, or after five minutes of quoting if the halt has a reason."""
        self.call("POST", f"/symbols/{segment(symbol)}/resume", _given(quote_only_ms=quote_only_ms, reason=reason))

    def short_sale_test(self, symbol: str, active: bool = True) -> None:
        """Starts the price test, as a fall of 10% would, or lifts it."""
        self.call("PUT", f"/symbols/{segment(symbol)}/short-sale-test", {"active": active})

    def circuit_breaker(self, level: int | None = None, *, index: Price | None = None) -> dict[str, Any]:
        """Trips that level, or whichever the index's value reaches. With neither, it only tells where things stand."""
        decline = _given(level=level, index=None if index is None else text_of(index))
        return dict(self.call("POST" if decline else "GET", "/circuit-breaker", decline))

    def holding_period(self, symbol: str, ms: float | Decimal | None) -> None:
        """Sets the symbol's M-ELO holding period. None goes back to the configured one."""
        self.call("PUT", f"/symbols/{segment(symbol)}/holding-period", _jsonable(holding_period_ms=ms))

    def bust(self, trade: Fill | int) -> None:
        """Undoes a trade, given one of its fills or its match number."""
        self.call("POST", f"{_trade_path(trade)}/bust")

    def correct(self, trade: Fill | int, price: Price | None = None, *, shares: int | None = None) -> int:
        """Changes a trade's price or size, and returns its new match id."""
        return int(
            self.call("POST", f"{_trade_path(trade)}/correct", _jsonable(price=price, shares=shares))["match_id"]
        )

    def member(self, mpid: str) -> dict[str, Any]:
        return dict(self.call("GET", f"/members/{segment(mpid)}"))

    def attest(self, mpid: str, kind: Literal["elo", "retail"]) -> None:
        self.call("POST", f"/members/{segment(mpid)}/attestations", {"kind": kind})

    def background(self, enabled: bool = True, *, seed: int | None = None) -> None:
        """Switches the background market. It trades as the clock moves."""
        self.call("PUT", "/background", {"enabled": enabled, "seed": seed})

    # The feed.

    def feed(
        self,
        transport: Literal["soup", "mold"] = "soup",
        *,
        snapshot: bool = False,
        listen: tuple[str, int] | None = None,
        username: str = "",
        password: str = "",
    ) -> Feed:
        """From the session's first message, or from a GLIMPSE snapshot. `listen` is one of feed.mold_destinations."""
        health = partial(self.call, "GET", "/health")
        session, sequence, books = health()["feed_session"], 1, list[bytes]()
        if snapshot:
            session, sequence, books = take_snapshot(self.address("glimpse"), username, password)
        receiver: Receiver
        if transport == "soup":
            receiver = SoupReceiver(self.address("feed"), Login(username, password, session, sequence))
        elif transport == "mold":
            requests = self.address("mold_request")
            receiver = MoldReceiver(self._listener(listen), requests, session, sequence)
        else:
            raise ValueError(f"The transport must be 'soup' or 'mold', not {transport!r}")
        self._connections.callback(receiver.close)
        return Feed(receiver, health, books, partial(self.call, "GET", "/symbols"))

    def _listener(self, address: tuple[str, int] | None) -> socket.socket:
        if address is not None:
            return listen_for_mold(address, self._api.host)
        if self._mold_listener is None:
            raise ValueError("Give listen=(host, port): one of the attached exchange's feed.mold_destinations")
        return self._mold_listener.dup()

    def feed_fault(self, kind: Literal["drop", "repeat", "reorder"], count: int = 1) -> None:
        """Strikes the next MoldUDP64 data packets."""
        self.call("POST", "/feed/faults", {"kind": kind, "count": count})


def _jsonable(**fields: object) -> dict[str, object]:
    return {name: format(value, "f") if isinstance(value, Decimal) else value for name, value in fields.items()}


def _given(**fields: object) -> dict[str, object] | None:
    return {name: value for name, value in fields.items() if value is not None} or None


def _seed(seed: Seed) -> dict[str, object]:
    if isinstance(seed, Mapping):
        return _jsonable(**seed)
    shares, price = seed
    return _jsonable(shares=shares, price=price)


def _order_id(order: OrderRef) -> int:
    if not isinstance(order, OrderState):
        return int(order["order_id"]) if isinstance(order, Mapping) else order
    if order.order_id is None:
        raise ValueError(f"The exchange has not accepted {order!r}")
    return order.order_id


def _trade_path(trade: Fill | int) -> str:
    return f"/trades/{segment(trade.match_id if isinstance(trade, Fill) else trade)}"
