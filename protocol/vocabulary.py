"""The words for an order's side, type, peg and time in force, which the CLI, the kit, the API and the console share.

A word's name is the engine's value for it, and is what answers say. Its other spellings are only ever input, as is
`melo_cb`, an M-ELO with an attribute. Only the `fix` column and `fix_fields` know a protocol: another protocol maps the
same names.
"""

from typing import Final, final

from longlife.protocol.fix import tags


@final
class Word:
    def __init__(self, name: str, label: str, fix: dict[int, str], also: tuple[str, ...] = ()) -> None:
        self.name = name
        self.label = label  # for people
        self.fix = fix
        self.spellings = [*also, name]


@final
class Term:
    """One thing that an order says, and the words for it. The first word is the usual one."""

    def __init__(self, noun: str, words: list[Word]) -> None:
        self.noun = noun
        self.words = words
        self.by_spelling = {spelling: word for word in words for spelling in word.spellings}

    def choices(self) -> str:
        return ", ".join([" or ".join(word.spellings) for word in self.words])

    def word(self, spelling: object) -> Word:
        if isinstance(spelling, str) and spelling in self.by_spelling:
            return self.by_spelling[spelling]
        raise ValueError(f"The {self.noun} must be one of {self.choices()}, not {spelling!r}")


SIDE: Final = Term(
    "side",
    [
        Word("buy", "Buy", {tags.SIDE: "1"}),
        Word("sell", "Sell", {tags.SIDE: "2"}),
        Word("short", "Short", {tags.SIDE: "5"}),
        Word("short_exempt", "Short exempt", {tags.SIDE: "6"}),
    ],
)
TYPE: Final = Term(
    "type",
    [
        Word("price_to_comply", "Limit", {tags.ORD_TYPE: "2"}, also=("limit",)),
        Word("market", "Market", {tags.ORD_TYPE: "1"}),
        Word("non_displayed", "Non-Displayed", {tags.ORD_TYPE: "2", tags.DISPLAY_INST: "N"}, also=("hidden",)),
        Word("melo", "M-ELO", {tags.ORD_TYPE: "P", tags.DISPLAY_INST: "M", tags.CROSS_TYPE: "E"}),
        Word("melo_cb", "M-ELO+CB", {tags.ORD_TYPE: "P", tags.DISPLAY_INST: "B", tags.CROSS_TYPE: "E"}),
        Word("post_only", "Post-Only", {tags.ORD_TYPE: "2", tags.DISPLAY_INST: "P"}),
        Word("price_to_display", "Price to Display", {tags.ORD_TYPE: "2", tags.DISPLAY_INST: "A"}),
        Word("midpoint_post_only", "Midpoint Peg Post-Only", {tags.ORD_TYPE: "P", tags.DISPLAY_INST: "W"}),
        Word("market_maker_peg", "Market Maker Peg", {tags.ORD_TYPE: "P", tags.EXEC_INST: "Q"}),
        Word("imbalance_only", "Imbalance-only", {tags.ORD_TYPE: "2", tags.DISPLAY_INST: "I"}),
        Word("supplemental", "Supplemental (OUCH)", {tags.ORD_TYPE: "2", tags.CROSS_TYPE: "S"}),
    ],
)
PEG: Final = Term(
    "peg",
    [
        Word("none", "None", {}),
        Word("primary", "Primary", {tags.ORD_TYPE: "P", tags.EXEC_INST: "R"}),
        Word("market", "Market", {tags.ORD_TYPE: "P", tags.EXEC_INST: "P"}),
        Word("midpoint", "Midpoint", {tags.ORD_TYPE: "P", tags.EXEC_INST: "M"}),
    ],
)
TIME_IN_FORCE: Final = Term(
    "time in force",
    [
        Word("mday", "Market hours day", {tags.TIME_IN_FORCE: "0"}, also=("day",)),
        Word("ioc", "Immediate or cancel", {tags.TIME_IN_FORCE: "3"}),
        Word("fok", "Fill or kill", {tags.TIME_IN_FORCE: "4"}),
        Word("sday", "System hours day", {tags.TIME_IN_FORCE: "5"}, also=("extended",)),
        Word("gtmc", "Until the close", {tags.TIME_IN_FORCE: "5", tags.TIME_IN_FORCE_SCOPE: "C"}),
        Word("shex", "Until ExpireTime", {tags.TIME_IN_FORCE: "6"}),
        Word("sgtc", "Good till cancelled", {tags.TIME_IN_FORCE: "1"}, also=("gtc",)),
        Word("mgtc", "GTC, market hours", {tags.TIME_IN_FORCE: "1", tags.TIME_IN_FORCE_SCOPE: "M"}),
        Word("on_open", "On open", {tags.TIME_IN_FORCE: "2"}, also=("open",)),
        Word("on_close", "On close", {tags.TIME_IN_FORCE: "7"}, also=("close",)),
    ],
)
_STRATEGIES: Final = {
    "SCAN": "Scan, then post",
    "STGY": "Scan, and again when locked",
    "SKIP": "Scan protected quotes, then post",
    "SKNY": "Scan protected quotes, and again when locked",
    "RFTY": "Retail, price improvement first",
    "QRTY": "Retail, this book first",
    "MOPP": "Sweep protected quotes",
    "MOPB": "Sweep all protected quotes, or cancel",
}
_DIRECTED: Final = "ISAM ISPA ISBX ISCB ISCX ISCN ISNY ISBZ ISBY ISNA ISNX ISPX ISIX ISLT ISMX ISMI IS24"
ROUTE: Final = Term(
    "route",
    [
        Word("INET", "Not routed", {}, also=("none", "inet")),
        *[Word(name, label, {tags.EXEC_BROKER: name}, also=(name.lower(),)) for name, label in _STRATEGIES.items()],
        *[
            Word(name, f"Directed, {name}", {tags.EXEC_BROKER: name}, also=(name.lower(),))
            for name in _DIRECTED.split()
        ],
    ],
)
# Under the names that a ticket and an order's answer give them.
TERMS: Final = {"side": SIDE, "type": TYPE, "peg": PEG, "time_in_force": TIME_IN_FORCE}


def fix_fields(words: list[Word]) -> dict[int, str]:
    """A later word overrides an earlier one, so a peg goes after its type. ExecInst is a list, and gathers them all."""
    fields: dict[int, str] = {}
    for word in words:
        for tag, value in word.fix.items():
            fields[tag] = f"{fields[tag]} {value}" if tag == tags.EXEC_INST and tag in fields else value
    return fields
