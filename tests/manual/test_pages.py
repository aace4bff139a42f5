"""Every fenced block of the README and the manual is run or checked, and a wrong one is caught."""

import subprocess
import sys

import pytest

from tests.harness import files_in
from tests.manual.pages import PAGES
from tests.manual.reader import Reader
from tests.manual.terminal import Terminal, start_server
from tests.outside import ROOT


@pytest.fixture(scope="module")
def default_exchange():
    with start_server() as server:
        yield server


@pytest.fixture
def follow(default_exchange, tmp_path):
    default_exchange.post("/reset")
    terminal = Terminal(tmp_path, default_exchange)

    def faults_in(text):
        if "longlife-data" in text:
            terminal.serve()
        return Reader(terminal).follow(text)

    yield faults_in
    terminal.close()


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.exists() and "```" in page.read_text("utf-8")],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_a_page_works_as_written(page, follow):
    faults = follow(page.read_text("utf-8"))
    assert not faults, "\n\n".join(faults)


WRONG = {
    "```text\nanything\n```": "nothing checks",
    "```json\n{}\n```": "nothing checks",
    "```sh\ntrue\nfalse | cat\n```": "exited 1",
    "```sh\nmake run\n```": "mark it as not run",
    "```sh\ncurl localhost:8080/books/NOPE\n```": "exited 22",
    "```sh\necho localhost:8081\n```": "has no port 8081",
    "```console\n$ echo one two\none\n```": "the page shows",
    '<!-- output of: curl localhost:8080/clock -->\n```json\n{"mode": "wall"}\n```': "the page shows",
    "<!-- from: LICENSE -->\n```text\nAll rights withheld\n```": "the page shows",
    '```toml\n[clock]\nmood = "manual"\n```': "mood",
    "<!-- session: standard -->\n```fix\n→ 35=1|112=a\n← 35=0|112=b\n```": "the page shows",
    "<!-- session: standard B -->\n```fix\n→ 35=1|Symbol(112)=a\n```": "is named TestReqID",
    "<!-- session: ouch42 -->\n```ouch\n← Accepted(A)\n```": "the page shows",
    "<!-- session: standard C -->\n```fix\n→ 35=1|112=a\n```": "does not show",
    "```python\nassert 1 == 2\n```": "1 failed",
}


def test_each_kind_of_wrong_block_is_caught(follow):
    faults = follow("\n\n".join(WRONG) + "\n")
    assert len(faults) == len(WRONG), faults
    for fault, expected in zip(faults, WRONG.values(), strict=True):
        assert expected in fault


def test_the_samples_are_what_their_script_makes(tmp_path):
    samples = ROOT / "examples" / "samples"
    subprocess.run([sys.executable, "-B", samples / "make.py", tmp_path], check=True, timeout=60)
    assert files_in(tmp_path) == {path.name: path.read_bytes() for path in samples.glob("*.*") if path.suffix != ".py"}
