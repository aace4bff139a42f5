import os
import random

import pytest

from longlife.gateway.journal.batch import Batch
from longlife.gateway.journal.directory import open_for_serving
from longlife.gateway.journal.format import DataError
from longlife.gateway.journal.stream import NOBODY, Cursor, Stream


@pytest.fixture
def journal(tmp_path):
    opened = open_for_serving(tmp_path, False)
    yield opened
    opened.close()


def write(journal, batch, streams, records):
    """Each record holds three messages, and its data is the number of its first."""
    for count in range(1, records + 1):
        for stream in streams:
            first = stream.next_sequence
            batch.add_output(stream, first, first + 3, b"%d" % first)
        if count % 50 == 0 or count == records:
            journal.append(batch.take())
            batch.chunks.clear()


def test_any_number_is_found_in_a_long_stream_whose_index_stays_small(journal):
    stream = Stream(1, "", NOBODY)
    write(journal, Batch(), [stream], 140_000)
    restored = Stream(1, "", NOBODY)
    restored.restore(stream.state())
    assert len(stream.state()["offsets"]) < 1200
    for number in [1, 3, 4, 420_000, *random.Random(1).sample(range(1, 420_000), 200)]:
        assert int(Cursor(journal, restored, number).read().data) == number - (number - 1) % 3


@pytest.mark.parametrize("most_per_write", [None, 10_000])
def test_a_batch_of_more_long_outputs_than_one_write_takes_is_read_back_whole(journal, monkeypatch, most_per_write):
    if most_per_write:
        monkeypatch.setattr(os, "writev", lambda fd, pieces: os.write(fd, b"".join(pieces)[:most_per_write]))
    batch, chance = Batch(), random.Random(1)
    sent = {Stream(id, "", NOBODY): chance.randbytes(chance.choice([1, 4095, 4096, 9000])) for id in range(1500)}
    for stream, data in sent.items():
        batch.add_output(stream, 1, 2, data)
    journal.append(batch.take())
    assert batch.position == journal.end == journal.size() and len(list(journal.batches())) == 1
    for stream in chance.sample(list(sent), 30):
        assert Cursor(journal, stream, 1).read().data == sent[stream]


def test_a_cursor_reads_only_its_own_stream_and_picks_up_what_is_added(journal):
    batch, mine, other = Batch(), Stream(1, "", NOBODY), Stream(2, "", NOBODY)
    write(journal, batch, [mine, other], 200)
    cursor = Cursor(journal, mine, 5)
    assert [(o.stream, o.first_sequence) for o in iter(cursor.read, None)] == [(1, n) for n in range(4, 600, 3)]
    write(journal, batch, [other, mine], 2)
    assert [output.first_sequence for output in iter(cursor.read, None)] == [601, 604]


def test_a_cursor_that_trimming_overtakes_passes_over_what_was_dropped_and_nothing_else(journal):
    batch, stream, chance, starts = Batch(), Stream(1, "", NOBODY), random.Random(1), []
    for _ in range(300):
        starts.append((journal.end, stream.next_sequence))
        write(journal, batch, [stream], chance.randint(1, 20))
    cursor, expected = Cursor(journal, stream, 1), 1
    for cut, first_kept in sorted(chance.sample(starts, 40)):
        journal.keep_from(cut)
        if chance.random() < 0.5:  # a restored stream still has its older signposts
            stream.forget_before(cut)
        assert stream.first_kept(journal) == first_kept
        expected = max(expected, first_kept)
        for _ in range(min(chance.randrange(100), (stream.next_sequence - expected) // 3)):
            assert cursor.read().first_sequence == expected
            expected += 3


def test_damage_is_noticed_when_it_is_read(journal):
    stream = Stream(1, "", NOBODY)
    write(journal, Batch(), [stream], 3)
    journal.path.write_bytes(journal.path.read_bytes()[:-1] + b"X")
    with pytest.raises(DataError, match="damaged in the batch at byte 16"):
        Cursor(journal, stream, 1).read()
