"""Nasdaq's display letters, which its FIX and OUCH share."""

from typing import Final

from longlife.engine.model.terms import Kind

MELO_CB: Final = "B"  # in OUCH 5.0 it is a HandleInst
KINDS_BY_DISPLAY: Final = {
    "Y": Kind.PRICE_TO_COMPLY,
    "A": Kind.PRICE_TO_DISPLAY,
    "N": Kind.NON_DISPLAYED,
    "P": Kind.POST_ONLY,
    "L": Kind.POST_ONLY,
    "M": Kind.NON_DISPLAYED,
    "W": Kind.MIDPOINT_POST_ONLY,
    "I": Kind.IMBALANCE_ONLY,
}
