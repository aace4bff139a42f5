import gc
import random
import weakref

import pytest

from longlife.engine.model.tables import ByName, ByNumber


class Thing:
    pass


@pytest.mark.parametrize(
    ("make", "key_for"),
    [
        (ByName, lambda number: b"%d" % number),
        (ByName, lambda number: b"%d-\xff\x00desk" % number),
        (ByName, lambda number: b"x" * (number % 70)),
        (ByNumber, lambda number: number),
        (ByNumber, lambda number: number << 20),
    ],
)
def test_a_table_agrees_with_a_dict_as_it_grows_and_empties(make, key_for):
    chance, table, expected = random.Random(1), make(), {}
    for step in range(20_000):
        key = key_for(chance.randrange(5000))
        assert table.get(key) == expected.get(key)
        if key in expected and chance.random() < (0.3 if step < 12_000 else 0.9):
            table.remove(key)
            del expected[key]
        elif step < 12_000 or chance.random() < 0.2:
            table[key] = expected[key] = step
        if step % 1000 == 0:
            assert (len(table), table.values()) == (len(expected), list(expected.values()))
            assert table.newest_values(7) == list(expected.values())[-7:]
    for key in expected:
        table.remove(key)
        with pytest.raises(KeyError):
            table.remove(key)
    assert (len(table), table.values()) == (0, [])


def test_names_are_read_as_from_a_dict():
    table = ByName()
    table[b"b"], table[b""], table[b"a"] = 1, 2, 3
    assert (list(table), list(table.newest_items(2))) == ([b"b", b"", b"a"], [(b"", 2), (b"a", 3)])
    assert (b"a" in table, b"c" in table, table[b""]) == (True, False, 2)
    with pytest.raises(KeyError):
        table[b"c"]


@pytest.mark.parametrize("number", [-1, 2**46 + 1, 2**64 + 1, 10**40])
def test_a_number_that_was_never_counted_out_finds_nothing(number):
    table = ByNumber()
    table[1] = "one"
    assert table.get(number) is None


def test_a_table_that_was_only_in_a_cycle_lets_go_of_its_values():
    owner, table = Thing(), ByNumber()
    owner.itself, owner.table = owner, table
    for number in range(30_000):
        table[number] = Thing()
    references = [weakref.ref(thing) for thing in table.values()]
    del owner, table
    gc.collect()
    assert not any(reference() for reference in references)
