"""FIX values, read from and written to bytes in place. Decimals are integers, in millionths.

Compiled i64 arithmetic wraps silently, so every reader bounds the digits that it accumulates.
"""

import time
from typing import Final, final

from librt.strings import BytesWriter, read_i64_le, read_u32_le, write_u16_le, write_u32_le
from librt.vecs import vec
from mypy_extensions import i64, u8, u16, u32

SOH: Final = 1
MILLION: Final = 1_000_000
SECOND_NS: Final = 1_000_000_000
MALFORMED: Final[i64] = -2_000_000_000_000_000_000  # beyond any value that the readers return
UNREPRESENTABLE: Final[i64] = -1_999_999_999_999_999_999  # well formed, but too large or finer than a millionth

_ZERO: Final = 0x30
_MINUS: Final = 0x2D
_POINT: Final = 0x2E
_COLON: Final = 0x3A
_EQUALS: Final = 0x3D
_TEN: Final = 0x3031  # as two digits in a word
_MAX_INTEGER: Final = 10**17
_MAX_WHOLE_PART: Final = 10**11
_LAST_YEAR: Final = 2250  # i64 nanoseconds end in 2262
_DAYS_IN_MONTH: Final = bytes((0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31))
_PICOSECONDS_BY_PLACES: Final = vec[i64]([10 ** (12 - places) for places in range(13)])
_EVEN_BYTES: Final = 0x00FF00FF00FF00FF
_BYTES_PER_FOLD: Final = 480  # keeps each 16-bit lane of the running sum under 2**15


def holds(data: bytes, at: i64, expected: bytes) -> bool:
    length: i64 = len(expected)
    if at + length > len(data):
        return False
    index: i64 = 0
    if length >= 4:
        while index < length - 4:
            if read_u32_le(data, at + index) != read_u32_le(expected, index):
                return False
            index += 4
        return read_u32_le(data, at + length - 4) == read_u32_le(expected, length - 4)
    while index < length:
        if data[at + index] != expected[index]:
            return False
        index += 1
    return True


def read_digits(data: bytes, start: i64, end: i64) -> i64:
    """An unsigned number, with any amount of zero padding."""
    if start >= end:
        return MALFORMED
    number: i64 = 0
    while start < end:
        digit: i64 = data[start]
        digit -= _ZERO
        if digit < 0 or digit > 9 or number >= _MAX_INTEGER:
            return MALFORMED
        number = number * 10 + digit
        start += 1
    return number


def read_integer(data: bytes, start: i64, end: i64) -> i64:
    if start < end and data[start] == _MINUS:
        magnitude = read_digits(data, start + 1, end)
        return MALFORMED if magnitude == MALFORMED else -magnitude
    return read_digits(data, start, end)


def read_decimal(data: bytes, start: i64, end: i64) -> i64:
    negative = start < end and data[start] == _MINUS
    if negative:
        start += 1
    whole: i64 = 0
    fraction: i64 = 0
    place: i64 = MILLION
    after_point = False
    any_digit = False
    exact = True
    while start < end:
        digit: i64 = data[start]
        digit -= _ZERO
        start += 1
        if digit == _POINT - _ZERO and not after_point:
            after_point = True
            continue
        if digit < 0 or digit > 9:
            return MALFORMED
        any_digit = True
        if not after_point and whole < _MAX_WHOLE_PART:
            whole = whole * 10 + digit
        elif after_point and place > 1:
            place //= 10
            fraction += digit * place
        elif digit or not after_point:
            exact = False
    if not any_digit:
        return MALFORMED
    if not exact:
        return UNREPRESENTABLE
    value = whole * MILLION + fraction
    return -value if negative else value


@final
class TimestampReader:
    """Works out the date, hour and minute only when they differ from those of the timestamp before."""

    def __init__(self) -> None:
        self._date: i64 = 0  # these two are the bytes, as words
        self._through_minute: i64 = 0
        self._minute_ns = MALFORMED

    def read(self, data: bytes, start: i64, end: i64) -> i64:
        """YYYYMMDD-HH:MM:SS in UTC with up to twelve decimals, as nanoseconds since 1970. Far years are clamped."""
        length = end - start
        if length < 17 or length > 30:
            return MALFORMED
        date = read_i64_le(data, start)
        through_minute = read_i64_le(data, start + 7)
        if date != self._date or through_minute != self._through_minute:
            self._date = date
            self._through_minute = through_minute
            self._minute_ns = _read_minute(data, start)
        second = read_digits(data, start + 15, start + 17)
        if self._minute_ns < 0 or second < 0 or second > 60:
            return MALFORMED
        picoseconds: i64 = 0
        if length > 17:
            picoseconds = read_digits(data, start + 18, end)
            if data[start + 17] != _POINT or picoseconds < 0:
                return MALFORMED
            picoseconds *= _PICOSECONDS_BY_PLACES[length - 18]
        return self._minute_ns + second * SECOND_NS + picoseconds // 1000


def read_timestamp(data: bytes, start: i64, end: i64) -> i64:
    return TimestampReader().read(data, start, end)


def _read_minute(data: bytes, start: i64) -> i64:
    if data[start + 8] != _MINUS or data[start + 11] != _COLON or data[start + 14] != _COLON:
        return MALFORMED
    days = _days_since_1970(read_digits(data, start, start + 8))
    hour = read_digits(data, start + 9, start + 11)
    minute = read_digits(data, start + 12, start + 14)
    if days < 0 or hour < 0 or hour > 23 or minute < 0 or minute > 59:
        return MALFORMED
    return (days * 86400 + hour * 3600 + minute * 60) * SECOND_NS


def _days_since_1970(date: i64) -> i64:
    if date < 0:
        return MALFORMED
    year = date // 10000
    month = date // 100 % 100
    day = date % 100
    if month < 1 or month > 12 or day < 1 or day > _DAYS_IN_MONTH[month]:
        return MALFORMED
    if month == 2 and day == 29 and (year % 4 != 0 or (year % 100 == 0 and year % 400 != 0)):
        return MALFORMED
    if year < 1970:
        return 0
    if year > _LAST_YEAR:
        year = _LAST_YEAR
    # Count years from March, so that the leap day falls at a year's end.
    if month <= 2:
        year -= 1
        month += 12
    return year * 365 + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5 + day - 719469


def checksum(data: bytes, start: i64, end: i64) -> i64:
    """The sum of the bytes modulo 256, taken eight at a time."""
    total: i64 = 0
    while end - start >= 8:
        lanes: i64 = 0
        stop: i64 = min(end, start + _BYTES_PER_FOLD)
        while start + 24 <= stop:
            lanes += _in_pairs(read_i64_le(data, start)) + _in_pairs(read_i64_le(data, start + 8))
            lanes += _in_pairs(read_i64_le(data, start + 16))
            start += 24
        while start + 8 <= stop:
            lanes += _in_pairs(read_i64_le(data, start))
            start += 8
        total += lanes + (lanes >> 16) + (lanes >> 32) + (lanes >> 48) & 0xFF
    while start < end:
        total += data[start]
        start += 1
    return total & 0xFF


def _in_pairs(word: i64) -> i64:
    return (word & _EVEN_BYTES) + (word >> 8 & _EVEN_BYTES)


def write_number(out: BytesWriter, number: i64) -> None:
    """A number that is not negative."""
    if number >= 10_000:
        leading = number // 10_000
        write_number(out, leading)
        write_u32_le(out, u32(_four_digits(number - leading * 10_000)))
        return
    digits = _four_digits(number)
    if number >= 1000:
        write_u32_le(out, u32(digits))
    elif number >= 10:
        if number >= 100:
            out.append(u8(digits >> 8 & 0xFF))
        write_u16_le(out, u16(digits >> 16))
    else:
        out.append(u8(digits >> 24))


def write_trailer(out: BytesWriter, total: i64) -> None:
    """CheckSum(10), whose equals sign takes the place of a leading zero."""
    write_u16_le(out, _TEN)
    write_u32_le(out, u32(_four_digits(total) + _EQUALS - _ZERO))
    out.append(SOH)


def overwrite_three_digits(out: BytesWriter, at: i64, number: i64) -> None:
    digits = _four_digits(number)
    out[at] = u8(digits >> 8 & 0xFF)
    out[at + 1] = u8(digits >> 16 & 0xFF)
    out[at + 2] = u8(digits >> 24)


def _four_digits(number: i64) -> i64:
    """As a word whose lowest byte is the first. The products divide by 100, and then both halves at once by 10."""
    hundreds = number * 5243 >> 19
    halves = hundreds | (number - hundreds * 100) << 16
    tens = halves * 103 >> 10 & 0x000F000F
    return tens | (halves - tens * 10) << 8 | 0x30303030


def write_decimal(out: BytesWriter, millionths: i64) -> None:
    """Exactly, with two decimals or as many more as it takes."""
    if millionths < 0:
        out.append(_MINUS)
        millionths = -millionths
    cents = millionths // 10_000
    whole = cents // 100
    write_number(out, whole)
    out.append(_POINT)
    write_u16_le(out, u16(_four_digits(cents - whole * 100) >> 16))
    if millionths != cents * 10_000:
        write_u32_le(out, u32(_four_digits(millionths - cents * 10_000)))
        while out[-1] == _ZERO:
            out.truncate(len(out) - 1)


def format_timestamp(epoch_ns: int) -> bytes:
    """To the millisecond, which is the finest that the versions up to 5.0 define."""
    seconds, nanoseconds = divmod(epoch_ns, SECOND_NS)
    return b"%04d%02d%02d-%02d:%02d:%02d.%03d" % (*time.gmtime(seconds)[:6], nanoseconds // MILLION)


def printable(value: bytes) -> str:
    """A client's bytes as ASCII that is safe to quote in a message or a log, cut to a readable length."""
    text = value[:80].decode("latin-1").encode("unicode_escape").decode("ascii")
    return text + "..." if len(value) > 80 else text


def text_field(text: str) -> bytes:
    """Text(58). Control characters become spaces, so that no text can end the field and start another."""
    return b"58=%b\x01" % text.encode("ascii", "backslashreplace").translate(_CONTROLS_TO_SPACES)


_CONTROLS_TO_SPACES: Final = bytes(byte if 32 <= byte < 127 else 32 for byte in range(256))
