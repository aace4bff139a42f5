"""Turns a configuration into the plain values that the compiled parts take."""

from longlife.config.schema import Config, Member, Port, Symbol
from longlife.engine.model.rulebook import RULEBOOKS
from longlife.engine.model.settings import MarketSettings, MemberSettings, SymbolSettings
from longlife.engine.model.terms import DOLLAR
from longlife.gateway.core.clock import MILLISECOND_NS, Clock, epoch_ns
from longlife.gateway.core.house import HOUSE_MEMBERS
from longlife.gateway.entry.setup import PortSetup, Setup
from longlife.protocol.fix.host import Limits

_PERCENT_PPM = 10_000


def symbol_settings(symbol: Symbol) -> SymbolSettings:
    previous_close, mean_close = (int((price or 0) * DOLLAR) for price in (symbol.previous_close, symbol.mean_close))
    return SymbolSettings(symbol.name, previous_close, symbol.elo, symbol.tier, mean_close=mean_close)


def member_settings(member: Member) -> MemberSettings:
    return MemberSettings(**member.model_dump())


def port_setup(port: Port) -> PortSetup:
    return PortSetup(**port.model_dump(exclude={"port", "password", "tls_certificate", "tls_key"}))


def holding_period_ns(config: Config) -> int:
    if "holding_period_ms" in config.melo.model_fields_set:
        return int(config.melo.holding_period_ms * MILLISECOND_NS)
    return RULEBOOKS[config.exchange.rulebook].melo_holding_period_ns


def market_settings(config: Config) -> MarketSettings:
    rulebook = RULEBOOKS[config.exchange.rulebook]
    return MarketSettings(
        symbols=tuple(map(symbol_settings, config.symbols)),
        members=(*map(member_settings, config.members), *HOUSE_MEMBERS),
        schedule=config.clock.schedule,
        elo_enabled=config.elo.enabled if "enabled" in config.elo.model_fields_set else rulebook.has_elo,
        elo_retail_only=config.elo.retail_only,
        elo_min_life_ns=config.elo.min_life_ms * MILLISECOND_NS,
        elo_threshold_ppm=int(config.elo.threshold_percent * _PERCENT_PPM),
        elo_review_period=config.elo.review_period,
        elo_review_delay_days=config.elo.review_delay_days,
        elo_reduction_alters=config.elo.reduction_alters,
        melo_holding_period_ns=holding_period_ns(config),
        limit_order_protection=config.exchange.limit_order_protection,
        post_only_fee_ppm=int(config.exchange.post_only_fee_percent * _PERCENT_PPM),
        post_only_rebate_ppm=int(config.exchange.post_only_rebate_percent * _PERCENT_PPM),
        max_live_orders=config.limits.live_orders_per_member,
        rulebook=rulebook,
        reserve_seed=config.exchange.reserve_seed,
        luld=config.protections.luld,
        short_sale_test=config.protections.short_sale_test,
        circuit_breakers=config.protections.circuit_breakers,
        index_close=int(config.protections.index_close * DOLLAR),
    )


def exchange_setup(config: Config) -> Setup:
    return Setup(
        market=market_settings(config),
        ports=tuple(map(port_setup, config.ports)),
        comp_id=config.exchange.comp_id,
        disseminate_elo=config.elo.disseminate,
        finished_order_ids=config.limits.finished_order_ids,
        added_symbols=config.limits.added_symbols,
    )


def exchange_clock(config: Config) -> Clock:
    speed_ppm = 0 if config.clock.mode == "manual" else int(config.clock.speed * 1_000_000)
    return Clock(speed_ppm, epoch_ns(config.clock.start) if config.clock.start else 0)


def session_limits(config: Config) -> Limits:
    return Limits(
        max_message_bytes=config.limits.message_bytes,
        max_queued_messages=config.limits.queued_messages,
        logon_timeout_ns=config.limits.logon_timeout_ms * MILLISECOND_NS,
        sending_time_tolerance_ns=config.limits.sending_time_tolerance_s * 1000 * MILLISECOND_NS,
    )
