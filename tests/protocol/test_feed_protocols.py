import io
import struct

import pytest

from longlife.protocol import itch, mold, soup
from tests import outside

STOCK = b"AAPL    "


def every_message():
    writer = itch.ItchWriter()
    writer.time_of_day_ns = 86_399_999_999_999
    writer.system_event(b"O")
    writer.directory(65535, STOCK, 100)
    writer.trading_action(1, STOCK, b"H", b"T1  ")
    writer.add(1, 7, True, 100, STOCK, 10_010_000, True, b"")
    writer.add(1, 8, False, 999_999, STOCK, 199_999_990_000, False, b"FIRM")
    writer.executed(1, 7, 10, 1)
    writer.executed_at(1, 7, 10, 2, False, 10_020_000)
    writer.reduced(1, 7, 5)
    writer.replaced(1, 7, 9, 50, 10_000_000, True)
    writer.deleted(1, 9)
    writer.hidden_trade(1, 100, STOCK, 500_050, 3)
    writer.cross_trade(1, 2**33, STOCK, 10_000_000, 4, b"C")
    writer.broken(1, 3)
    writer.imbalance(1, 600, 400, b"B", STOCK, [0, 20_030_000, 20_020_000], b"CL")
    return soup.payloads(writer.take())


def test_itchfeed_reads_each_message_that_we_write():
    parser = outside.module("itch.parser").MessageParser()
    file = io.BytesIO(b"".join(struct.pack(">H", len(message)) + message for message in every_message()))
    read = {message.message_type.decode(): message for message in parser.parse_file(file)}
    assert "".join(read) == "SRHAFECXUDPQBI"
    assert {message.timestamp for message in read.values()} == {86_399_999_999_999}
    assert [letter for letter, message in read.items() if message.tracking_number] == ["A", "U"]
    assert (read["R"].stock_locate, read["R"].round_lot_size, read["R"].authenticity) == (65535, 100, b"P")
    assert (read["F"].shares, read["F"].price, read["F"].attribution) == (999_999, 1_999_999_900, b"FIRM")
    assert (read["C"].printable, read["C"].execution_price, read["C"].match_number) == (b"N", 100_200, 2)
    assert (read["Q"].shares, read["I"].near_price, read["I"].current_reference_price) == (2**33, 200_300, 200_200)


def test_a_fifth_decimal_rounds_half_up():
    assert itch.decode(every_message()[10])["price"] == 5001


def test_our_reader_shows_the_elo_flag():
    header = {"type": "A", "locate": 1, "tracking": 1, "time_ns": 86_399_999_999_999}
    body = {"ref": 7, "side": "B", "shares": 100, "stock": "AAPL", "price": 100_100, "elo": True}
    assert itch.decode(every_message()[3]) == header | body


@pytest.mark.parametrize("message", [b"", b"z" * 12, b"A" * 35])
def test_bytes_that_are_not_itch_are_refused(message):
    with pytest.raises(itch.ItchError):
        itch.decode(message)


@pytest.mark.parametrize(
    "payload",
    [
        b"user  pw                   42".ljust(46),
        b"  user        pw" + b"42".rjust(30),
        b"user  pw        " + b"42".rjust(30) + b"15000",
    ],
)
def test_a_login_may_be_padded_either_way_and_have_a_timeout(payload):
    assert soup.read_login(payload) == soup.Login("user", "pw", "", 42)


def test_soup_packets_survive_any_split():
    data = soup.packet(b"S", b"abc") + soup.packet(b"H")
    for cut in range(len(data)):
        reader = soup.PacketReader()
        assert reader.feed(data[:cut]) + reader.feed(data[cut:]) == [(b"S", b"abc"), (b"H", b"")]


def test_mold_packets_fit_a_frame_and_number_their_messages():
    messages = [b"%036d" % number for number in range(100)]
    packets = mold.packets("SESSION", 5, messages)
    read = [mold.read_packet(packet) for packet in packets]
    assert max(map(len, packets)) <= 1400
    assert [(packet.session, packet.sequence) for packet in read] == [("SESSION", 5), ("SESSION", 41), ("SESSION", 77)]
    assert [message for packet in read for message in packet.messages] == messages


def test_a_cut_mold_packet_is_refused():
    with pytest.raises(mold.MoldError, match="ends inside message 1"):
        mold.read_packet(mold.packets("S", 1, [b"abcdef"])[0][:-1])
