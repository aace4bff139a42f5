"""The vocabulary of an order. Prices are integers, in millionths of a dollar."""

from enum import Enum
from typing import Any, Final, final

from mypy_extensions import i64

from longlife.engine.model.strategies import STRATEGIES, Strategy

DOLLAR: Final = 1_000_000
NO_PRICE: Final[i64] = 0  # typed, or a compiled conditional expression that mixes it with a price would box both
ROUND_LOT: Final = 100
MAX_SHARES: Final = 999_999
SECOND_NS: Final = 1_000_000_000
NEVER: Final[i64] = 2**62 - 1


class Side(Enum):
    BUY = "buy"
    SELL = "sell"
    SHORT = "short"
    SHORT_EXEMPT = "short_exempt"


class Kind(Enum):
    """The order types of Rule 4702(b)."""

    PRICE_TO_COMPLY = "price_to_comply"
    PRICE_TO_DISPLAY = "price_to_display"
    NON_DISPLAYED = "non_displayed"
    POST_ONLY = "post_only"
    MIDPOINT_POST_ONLY = "midpoint_post_only"
    MARKET_MAKER_PEG = "market_maker_peg"
    MELO = "melo"
    MARKET = "market"
    IMBALANCE_ONLY = "imbalance_only"
    SUPPLEMENTAL = "supplemental"


class TimeInForce(Enum):
    MDAY = "mday"
    SDAY = "sday"
    GTMC = "gtmc"
    SHEX = "shex"
    MGTC = "mgtc"
    SGTC = "sgtc"
    IOC = "ioc"
    FOK = "fok"
    ON_OPEN = "on_open"
    ON_CLOSE = "on_close"


class Peg(Enum):
    NONE = "none"
    PRIMARY = "primary"
    MARKET = "market"
    MIDPOINT = "midpoint"


class Capacity(Enum):
    AGENCY = "agency"
    RISKLESS = "riskless"
    PRINCIPAL = "principal"


class Pricing(Enum):
    """What the exchange does with a resting order that could move toward its limit. All but the first are static."""

    MANAGED = "managed"
    STAY = "stay"
    CANCEL = "cancel"
    DISPLAY = "display"  # at its limit, if it had only locked another market; otherwise it stays


class Tier(Enum):
    ELO = "elo"
    DISPLAYED = "displayed"
    HIDDEN = "hidden"


class Status(Enum):
    LIVE = "live"
    PENDING_CANCEL = "pending_cancel"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"


class Cause(Enum):
    """Why shares left without trading. The value is a sentence for the member."""

    REQUESTED = "cancelled at your request"
    MASS_CANCEL = "cancelled by your mass cancel"
    DISCONNECT = "cancelled because the session disconnected"
    OPERATOR = "cancelled by the exchange operator"
    IOC = "the part that could not trade at once was cancelled"
    FOK = "cancelled because the whole order could not trade at once"
    NO_LIQUIDITY = "the rest of the market order was cancelled because the book had nothing more that it could take"
    COLLAR = "the rest was cancelled because its price was more than 5% and $0.25 worse than the quote at arrival"
    TRADE_THROUGH = "the rest was cancelled because another market quotes a better price, and it is not routed there"
    TOO_SMALL_TO_SWEEP = "cancelled because MOPB must be large enough to clear the protected quotes within its limit"
    REFUSED_AWAY = "cancelled because the venue to which it was directed had stopped trading when it arrived"
    MINIMUM_QUANTITY = "a displayed order with a minimum quantity cannot rest, so the untraded part was cancelled"
    SELF_MATCH = "cancelled by your self-match prevention setting"
    NO_REFERENCE = "cancelled because the quote gives the order no valid price"
    PRICE_FREED = "cancelled because it could now rest nearer its limit, and its port asks for a cancel then"
    MIDPOINT_MOVED = "cancelled because it is priced only once, and the midpoint has left its price"
    WOULD_CROSS = "cancelled because it is priced only once, and another market's quote has moved through it"
    WOULD_SLIDE_AWAY = "the Post-Only order was cancelled because it would have slid behind another market's quote"
    WOULD_SLIDE = "the Post-Only order was cancelled because it would have slid behind a displayed order"
    PRICE_BAND = "cancelled because its price is beyond a Limit Up-Limit Down band, and it cannot rest repriced"
    SHORT_SALE_TEST = "cancelled because the short sale price test bars a short sale at or below the national best bid"
    CAP_LIFTED = "cancelled because a band or the price test now allows it a better price, and its port asks for that"
    UPDATE_LIMIT = "cancelled because the order reached its limit of updates"
    ODD_LOT = "the rest was cancelled because it is less than a round lot"
    MELO_NO_HOLDING = "the IOC M-ELO was cancelled because its holding period could not run"
    MELO_TRIED = "the IOC M-ELO had its one try when its holding period ended, and the rest was cancelled"
    HALT = "midpoint pegged orders are cancelled when trading halts"
    CROSS_ENDED = "the part that did not trade in the cross was cancelled"
    NO_CROSS = "cancelled because the cross did not run"
    MELO_CLOSE = "M-ELOs are cancelled at the end of Market Hours"
    AFTER_CLOSE = "cancelled because its time in force ends with Market Hours, which are over"
    TRADE_BROKEN = "a trade was broken, and its shares were cancelled"
    EXPIRE_TIME = "expired at the time you chose"
    MARKET_CLOSE = "expired at the end of Market Hours"
    SYSTEM_CLOSE = "expired at the end of the trading day"
    ONE_YEAR = "expired a year after entry"


class EloStatus(Enum):
    ELIGIBLE = "eligible"
    NOT_ATTESTED = "not_attested"
    SUSPENDED = "suspended"
    BARRED = "barred"


class Phase(Enum):
    CLOSED = "closed"
    PRE_MARKET = "pre_market"
    MARKET = "market"
    POST_MARKET = "post_market"


class TradingState(Enum):
    TRADING = "trading"
    HALTED = "halted"
    QUOTING = "quoting"
    PAUSED = "paused"  # by Limit Up-Limit Down; it quotes throughout


class Cross(Enum):
    """The value is ITCH's letter."""

    OPEN = "O"
    CLOSE = "C"
    HALT = "H"


@final
class Attributes:
    """The rarer attributes of Rule 4703. Plain orders share NO_ATTRIBUTES, so never change it."""

    def __init__(self) -> None:
        self.peg = Peg.NONE
        self.peg_offset: i64 = 0
        self.discretion_offset: i64 = 0
        self.display_size: i64 = 0
        self.min_quantity: i64 = 0
        self.min_quantity_per_order = False
        self.attributed = False
        self.iso = False
        self.trade_now = False
        self.joins_opening_cross = False
        self.expire_ns: i64 = 0
        self.meets_the_book = False  # an M-ELO+CB
        self.strategy: Strategy | None = None  # how it is routed
        self.display_range: i64 = 0  # each slice of a reserve is the displayed size, give or take up to this

    def copy(self) -> "Attributes":
        copy = Attributes()
        copy.restore(self.state())
        return copy

    def restore(self, state: list[Any]) -> None:
        self.peg = Peg(state[0])
        self.peg_offset, self.discretion_offset = state[1:3]
        self.display_size, self.min_quantity, self.min_quantity_per_order = state[3:6]
        self.attributed, self.iso, self.trade_now, self.joins_opening_cross = state[6:10]
        self.expire_ns = state[10]
        self.meets_the_book = len(state) > 11 and state[11]
        if len(state) > 12:
            self.strategy, self.display_range = STRATEGIES.get(state[12]), state[13]

    def state(self) -> list[Any]:
        sizes = [self.display_size, self.min_quantity, self.min_quantity_per_order]
        flags = [self.attributed, self.iso, self.trade_now, self.joins_opening_cross]
        strategy = None if self.strategy is None else self.strategy.name
        later = [self.expire_ns, self.meets_the_book, strategy, self.display_range]
        return [self.peg.value, self.peg_offset, self.discretion_offset, *sizes, *flags, *later]


NO_ATTRIBUTES: Final = Attributes()


@final
class Rejection:
    """A refusal: a stable code, and a sentence that says what to change."""

    def __init__(self, code: str, reason: str) -> None:
        self.code = code
        self.reason = reason
