from random import Random

import pytest

from longlife.protocol.fix.session import frame
from longlife.recordings import fix_text
from longlife.recordings.counts import Counts

BODY = b"35=D\x0149=DESK\x0156=VENUE\x0134=7\x0111=a\x0158=as=is\x0155=AAPL\x01"
PREFIXES = [b"", b"20120621-13:30:00.004 [port a-1] : ", b"level=info msg=", b"<"]
DAMAGE = [b"", b"0", b"7", b"=", b"-", b"\x01", b"|", b"8=FIX.4.2\x019=5\x01", b"10=1\x01", b"554=secret\x01", b" "]


@pytest.mark.parametrize("separator", [b"\x01", b"|", b"^A", b" | ", b"."])
def test_a_usual_line_reads_as_it_does_on_a_closer_look(separator):
    random, lines = Random(1), []
    for _ in range(1500):
        line = frame(random.choice([b"FIX.4.2", b"FIX.4.2", b"FIXT.1.1", b"FIX.5.0"]), BODY)
        for _ in range(random.randrange(3)):
            at = random.randrange(len(line) + 1)
            line = line[:at] + random.choice(DAMAGE) + line[at + random.choice([0, 0, 1, 99]) :]
        lines.append(random.choice(PREFIXES) + line.replace(b"\x01", separator))
    quick, close = Counts(), Counts()
    found = list(fix_text.log_messages(iter([b"\n".join(lines)]), quick))
    expected = [each for number, line in enumerate(lines, 1) for each in fix_text._line_messages(line, number, close)]
    assert [(each.number, each.raw, each.source_port) for each in found] == [
        (each.number, each.raw, each.source_port) for each in expected
    ]
    assert quick.skipped == close.skipped > 100 and (len(found) > 500 or separator == b".")
