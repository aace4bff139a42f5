"""docs/outside-files.md covers what the tests ask for, and a skip gives the true reason."""

import re

import pytest

from tests import outside


def test_the_page_names_every_file_and_program_that_a_test_asks_for():
    page = (outside.ROOT / "docs/outside-files.md").read_text("utf-8")
    source = "".join(path.read_text("utf-8") for path in (outside.ROOT / "tests").rglob("*.py"))
    names = {outside.AAPL_HOUR, *re.findall(r'outside\.(?:data|program)\("([^"]+)"\)', source)}
    assert len(names) > 10
    assert [name for name in names if f"`{name}" not in page] == []


@pytest.mark.parametrize(
    ("name", "why"),
    [("absent_peer.part", "is not installed"), ("broken_peer", "cannot be imported: No module named 'absent_peer'")],
)
def test_a_broken_module_is_not_called_absent(name, why, tmp_path, monkeypatch):
    (tmp_path / "broken_peer.py").write_text("import absent_peer")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("CI", raising=False)
    with pytest.raises(pytest.skip.Exception, match=f"{name} {why}"):
        outside.module(name)
