from contextlib import closing
from random import Random

from longlife.replay.fix.packed_rows import BLOCK_BYTES, BlockFile, PackedRows, RowReader
from longlife.replay.options import Options
from longlife.replay.run import replay


def test_rows_that_share_a_file_come_back_whole_and_in_order():
    random = Random(1)
    with closing(BlockFile()) as file:
        tables = [(PackedRows(file, 2, 2), []) for _ in range(3)]
        for key in range(3000):
            packed, rows = random.choice(tables[:2])
            text = random.choice([None, b"", random.randbytes(2 * BLOCK_BYTES if key % 500 == 0 else 300)])
            rows.append([key, random.randrange(-(2**63), 2**63), text, b"last"])
            packed.add(tuple(rows[-1]))
        for packed, rows in tables:
            reader = RowReader(packed)
            assert [reader.row() for _ in iter(reader.read, False)] == rows and packed.is_sorted
        assert len(tables[0][0].blocks) > 3


def test_answers_in_another_order_reach_their_own_requests(tmp_path):
    def line(seq, msg_type, fields):
        ends = "49=VENUE|56=DESK" if msg_type == "8" else "49=DESK|56=VENUE"
        return f"8=FIX.4.2|9=0|35={msg_type}|{ends}|34={seq}|52=20170710-14:00:00|{fields}|55=AAPL|54=1|10=0|\n"

    log = tmp_path / "session.log"
    log.write_text(
        line(1, "D", "11=a|21=1|38=100|40=2|44=10")
        + line(2, "D", "11=b|21=1|38=200|40=2|44=10")
        + line(1, "8", "11=b|37=1|17=1|20=0|150=0|39=0")
        + line(2, "8", "11=a|37=2|17=2|20=0|150=8|39=8|58=no credit")
    )
    summary = replay(log, Options())
    assert (summary["orders"], summary["rejects"], summary["resting_shares"]) == (2, 1, 200)
