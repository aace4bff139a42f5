"""What may be echoed to a session, given its FIX version and whether its port allows custom tags.

Without custom tags, every tag and value must be valid in QuickFIX's stock dictionary. What is not is left out.
"""

from typing import Final, final

from mypy_extensions import i64

from longlife.gateway.entry.fix.conventions import CONVENTIONS
from longlife.gateway.entry.fix.memo import AS_SENT
from longlife.protocol.fix import tags
from longlife.protocol.fix.fields import FIRST_CUSTOM_TAG, PARTY_TAGS
from longlife.protocol.fix.message import split_fields
from longlife.protocol.fix.versions import VERSIONS

MAX_CACHED: Final = 4096  # clients use a few combinations of terms; one that invents them without end starts over

_UNUSED_PARTY_ROLE: Final = 23
_PARTY_SUB_ID_TAGS: Final = (tags.NO_PARTY_SUB_IDS, tags.PARTY_SUB_ID, tags.PARTY_SUB_ID_TYPE)


@final
class Dialect:
    def __init__(self, version: i64, custom_tags: bool, is_a_venues: bool = False) -> None:
        self.version = VERSIONS[version]
        self.conventions = CONVENTIONS[version]
        self.custom_tags = custom_tags
        self.is_a_venues = is_a_venues
        self._echoes: dict[bytes, bytes] = {}
        self._last_memo = self._last_echo = b""

    def echo(self, memo: bytes) -> bytes:
        """An order's memo, as this session's reports carry it."""
        if memo is self._last_memo:
            return self._last_echo
        echo = self._echoes.get(memo)
        if echo is None:
            if len(self._echoes) == MAX_CACHED:
                self._echoes.clear()
            echo = self._echoes[memo] = self.convert(memo)
        self._last_memo = memo
        self._last_echo = echo
        return echo

    def side(self, sent: bytes) -> bytes:
        """A report must have a Side, so one that the version does not define becomes 7, undisclosed, or a buy."""
        sides = self.conventions.sides
        return sent if len(sent) == 1 and sent in sides else b"7" if b"7" in sides else b"1"

    def convert(self, memo: bytes) -> bytes:
        fields = split_fields(memo)
        if (tags.NO_PARTY_SUB_IDS in dict(fields)) != self.version.has_tag(tags.NO_PARTY_SUB_IDS):
            fields = [field for field in fields if field[0] not in _PARTY_SUB_ID_TAGS]  # 4.3 does not nest them
        parties_are_stock = all(self._is_stock_party_value(tag, value) for tag, value in fields)
        keep_parties = self.version.has_tag(tags.NO_PARTY_IDS) and (self.custom_tags or parties_are_stock)
        echoed: list[bytes] = []
        capacity_seen = False
        for tag, value in fields:
            if tag >= AS_SENT and not self.is_a_venues:
                continue
            if tag == tags.RULE80A or tag == tags.ORDER_CAPACITY:
                if capacity_seen:
                    continue
                capacity_seen = True
                tag = self.conventions.capacity_tag
            if not self.custom_tags:
                value = self._stock_value(tag, value)
            if value and tag != tags.EXTENDED_LIFE_PRIORITY and (keep_parties or tag not in PARTY_TAGS):
                echoed.append(b"%d=%b\x01" % (tag, value))
        return b"".join(echoed)

    def _is_stock_party_value(self, tag: int, value: bytes) -> bool:
        conventions = self.conventions
        if tag == tags.PARTY_ID_SOURCE:
            return len(value) == 1 and value in conventions.party_id_sources
        if tag != tags.PARTY_ROLE and tag != tags.PARTY_SUB_ID_TYPE:
            return True
        number = int(value) if value.isdigit() and len(value) <= 2 and not value.startswith(b"0") else 0
        if tag == tags.PARTY_ROLE:
            return 0 < number <= conventions.last_party_role and number != _UNUSED_PARTY_ROLE
        return 0 < number <= conventions.last_party_sub_id_type

    def _stock_value(self, tag: int, value: bytes) -> bytes:
        if tag == tags.EXPIRE_TIME:
            return value[:21] if len(value) >= 21 else value[:17]  # milliseconds, or none
        if tag == tags.SECURITY_ID_SOURCE:
            return value if len(value) == 1 and value in self.conventions.id_sources else b""
        if tag in self.conventions.not_stock_tags:
            return b""
        unknown = self.conventions.not_stock.get(tag, ())
        if tag == tags.EXEC_INST:
            letters = [letter for letter in value.split() if letter not in unknown]
            return b" ".join(letters) if self.conventions.lists_instructions or len(letters) == 1 else b""
        return b"" if tag >= FIRST_CUSTOM_TAG or value in unknown else value
