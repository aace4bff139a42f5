from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
import simplefix
from hypothesis import given, settings
from hypothesis import strategies as st
from librt.strings import BytesWriter

from longlife.protocol.fix import values
from longlife.protocol.fix.decoder import GARBLED, MESSAGE, NEED_MORE, TOO_LARGE, Decoder
from longlife.protocol.fix.message import Message
from longlife.protocol.fix.resend import as_duplicate, sent_messages
from longlife.protocol.fix.session import Outgoing, Session
from longlife.protocol.fix.versions import FIX42, FIX44
from tests.harness import frame

SEEDED = settings(derandomize=True, deadline=None, max_examples=150)
VIEW = Message()

plain_values = st.binary(min_size=1, max_size=30).filter(lambda value: b"\x01" not in value)
plain_fields = st.tuples(st.sampled_from([1, 11, 55, 58, 4999, 9140, 20006, 123456]), plain_values).map(lambda f: [f])
data_fields = st.binary(min_size=1, max_size=1200).map(lambda data: [(354, b"%d" % len(data)), (355, data)])
bodies = st.lists(plain_fields | data_fields, max_size=6).map(lambda groups: [field for g in groups for field in g])


def decode_all(pieces, limit=65536):
    decoder, found = Decoder(limit), []
    for piece in pieces:
        decoder.feed(piece)
        while (outcome := decoder.read(VIEW)) != NEED_MORE:
            found.append(VIEW.fields() if outcome == MESSAGE else (outcome, decoder.problem))
    return found


def loaded(body):
    data = frame(body)
    assert VIEW.load(data, 0, len(data))
    return VIEW


def read(reader, text):
    return reader(text.encode(), 0, len(text))


@SEEDED
@given(st.lists(bodies, min_size=1, max_size=4), st.data())
def test_we_read_what_simplefix_writes_however_it_is_split(messages, data):
    stream = b""
    for body in messages:
        message = simplefix.FixMessage()
        for tag, value in [(8, "FIX.4.4"), (35, "D"), *body]:
            message.append_pair(tag, value)
        stream += message.encode()
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=12)))
    pieces = [stream[start:end] for start, end in zip([0, *cuts], [*cuts, len(stream)], strict=True)]
    assert [fields[3:-1] for fields in decode_all(pieces)] == messages


def test_a_message_arriving_a_byte_at_a_time_is_read_once():
    data = frame("35=D|11=a") * 2
    assert [fields[3] for fields in decode_all(data[at : at + 1] for at in range(len(data)))] == [(11, b"a")] * 2


@SEEDED
@given(st.lists(bodies, min_size=1, max_size=4), st.sampled_from([FIX42, FIX44]), st.integers(1, 10**12))
def test_simplefix_reads_what_we_write_and_would_have_written_the_same(messages, version, first_number):
    session = Session(Outgoing(), version, b"US", b"THEM")
    session.next_out = first_number
    for body in messages:
        session.send(ord("8"), b"", b"".join(b"%d=%b\x01" % field for field in body))
    stream = session.take_unsent()
    parser = simplefix.FixParser()
    parser.append_buffer(stream)
    parsed = [parser.get_message() for _ in messages]
    assert [[(int(tag), value) for tag, value in message.pairs[7:-1]] for message in parsed] == messages
    assert b"".join(message.encode() for message in parsed) == stream
    assert [number for number, _ in sent_messages(stream)] == list(range(first_number, first_number + len(messages)))


def test_a_duplicate_keeps_its_first_sending_time():
    sent = frame("35=8|49=US|56=THEM|34=7|52=20170710-14:00:00.000|57=SUB|11=a")
    again = "35=8|49=US|56=THEM|34=7|43=Y|52=19700101-00:00:01.000|122=20170710-14:00:00.000|57=SUB|11=a"
    assert as_duplicate(sent, 10**9) == frame(again)


def test_body_length_may_be_padded_with_zeros():
    message = b"8=FIX.4.2\x019=0000010\x0135=0\x0134=2\x01"
    assert decode_all([message + b"10=%03d\x01" % (sum(message) % 256)])[0][3] == (34, b"2")


@pytest.mark.parametrize(
    ("garbage", "problem"),
    [
        (b"GET / HTTP/1.1\r\n", "expected 8=FIX and found what looks like an HTTP request"),
        (b"8=FIX.4.4\x0135=0\x019=5\x01", "BodyLength(9) must be the second field"),
        (b"8=FIX.4.4\x019=x\x01", "BodyLength(9) is not a number"),
        (b"8=FIX.4.4\x019=9\x0135=0\x0110=163\x01", "BodyLength(9) is 9, but no three-digit CheckSum(10) comes there"),
        (b"8=FIX.4.4\x019=5\x0135=0\x0110=000\x01", "CheckSum(10) is 000 and should be 163"),
        (frame("34=2|35=0"), "MsgType(35) must be the third field"),
        (frame("35=0|4x9=A"), "a field is not of the form number=value"),
        (frame("35=0|99999999999999999999999=A"), "a field is not of the form number=value"),
    ],
)
def test_garbage_is_explained_and_the_next_message_is_found(garbage, problem):
    first, second = decode_all([garbage + frame("35=0|34=3")])
    assert (first, second[3]) == ((GARBLED, problem), (34, b"3"))


def test_garbage_after_the_opening_is_not_quoted_since_it_may_hold_a_password():
    assert decode_all([frame("35=0"), b"554=hunter2secret\x01"])[1] == (GARBLED, "expected 8=FIX and found other bytes")


def test_an_oversized_message_is_refused_before_its_body_arrives():
    assert decode_all([b"8=FIX.4.4\x019=301\x01"], 300) == [(TOO_LARGE, "BodyLength(9) is 301 and the limit is 300")]


def test_a_load_forgets_the_message_before():
    assert loaded("35=D|11=a|44=10").has(44)
    assert (loaded("35=D|11=b").has(44), VIEW.value(44), VIEW.value(11)) == (False, b"", b"b")


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        ("35=D|11=a|453=2|448=A|452=1|448=B|452=3|802=1|523=x|7777=1|7777=2", None),
        ("35=D|11=", (4, 11)),
        ("35=D|38=1e3", (6, 38)),
        ("35=D|43=y", (6, 43)),
        ("35=D|95=9|96=ab", (6, 96)),
        ("35=D|55=A|55=B", (13, 55)),
        ("35=D|11=a|49=X", (14, 49)),
        ("35=D|453=2|448=A", (16, 453)),
        ("35=D|453=1|448=A|452=1|452=3", (16, 453)),
        ("35=D|453=1|447=D|448=A", (15, 447)),
        ("35=D|0=A", (0, 0)),
    ],
)
def test_the_first_problem_is_noted_with_its_tag(body, problem):
    message = loaded(body)
    assert (None if message.problem == -1 else (message.problem, message.problem_tag)) == problem


@pytest.mark.parametrize(
    ("text", "millionths"),
    [
        ("100.00", 100_000_000),
        ("002000.", 2_000_000_000),
        ("-.5", -500_000),
        ("1.000001000000000000000000", 1_000_001),
        ("1.0000001", values.UNREPRESENTABLE),
        ("18446744073709551716", values.UNREPRESENTABLE),
        *[(text, values.MALFORMED) for text in ("", ".", "-", "+1", "1.2.3", "1,5", " 1", "NaN")],
    ],
)
def test_decimals_are_exact_or_refused(text, millionths):
    assert read(values.read_decimal, text) == millionths


def test_an_integer_that_would_wrap_is_refused():
    assert read(values.read_integer, str(2**64 + 5)) == values.MALFORMED


@SEEDED
@given(st.integers(-(10**16), 10**16))
def test_decimals_are_written_exactly(millionths):
    out = BytesWriter()
    values.write_decimal(out, millionths)
    text = out.getvalue().decode()
    assert (Decimal(text) * 10**6, read(values.read_decimal, text)) == (millionths, millionths)


@SEEDED
@given(st.datetimes(datetime(1970, 1, 1), datetime(2250, 1, 1)), st.text("0123456789", max_size=9))
def test_times_may_have_up_to_nine_decimals(moment, decimals):
    seconds = (moment.replace(tzinfo=UTC) - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(seconds=1)
    text = moment.strftime("%Y%m%d-%H:%M:%S") + ("." + decimals if decimals else "")
    assert read(values.read_timestamp, text) == seconds * 10**9 + int(decimals.ljust(9, "0"))


@pytest.mark.parametrize(
    "text", ["20170229-10:00:00", "20171301-10:00:00", "20170710-24:00:00", "20170710-10:00:00.", "20170710 10:00:00"]
)
def test_impossible_times_are_refused(text):
    assert read(values.read_timestamp, text) == values.MALFORMED


def test_a_reader_gives_each_time_whatever_it_read_before():
    first = "20170710-10:00:00.000"
    changed = [first[:at] + byte + first[at + 1 :] for at in range(len(first)) for byte in "1x"]
    reader = values.TimestampReader()
    for text in changed:
        assert read(reader.read, first) == 1_499_680_800 * 10**9
        assert read(reader.read, text) == read(reader.read, text) == read(values.read_timestamp, text)


def test_every_group_of_four_digits_is_written_as_python_writes_it():
    numbers = [*range(10_001), *(10**power + step for power in range(5, 19) for step in (-1, 0, 1)), 2**63 - 1]
    out = BytesWriter()
    for number in numbers:
        values.write_number(out, number)
        out.write(b" ")
    assert out.getvalue().split() == [b"%d" % number for number in numbers]


@pytest.mark.parametrize("length", range(1, 14))
def test_any_one_different_byte_is_noticed(length):
    expected = b"ABCDEFGHIJKLM"[:length]
    assert values.holds(b"x" + expected, 1, expected)
    assert not values.holds(b"x" + expected[:-1], 1, expected)
    assert not any(values.holds(b"x" + expected.replace(bytes([byte]), b"?"), 1, expected) for byte in expected)


@pytest.mark.parametrize("length", [0, 7, 8, 23, 24, 479, 480, 481, 70_000])
def test_the_checksum_holds_for_high_bytes_at_any_length(length):
    assert values.checksum(b"x" + b"\xff" * length, 1, length + 1) == 255 * length % 256


def test_text_cannot_forge_a_field():
    assert values.text_field("a\x0111=b\né") == b"58=a 11=b \\xe9\x01"
