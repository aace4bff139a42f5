from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.testkit.outside_pytest import CONTRACT_EXAMPLE, run_pytest

pytestmark = pytest.mark.xdist_group("plugin")

LIFE_CYCLE = """
import sys
import pytest

urls = []

def test_nothing_is_loaded_until_the_fixture_is_used():
    ours = {name for name in sys.modules if name.startswith(("longlife.", "simplefix"))}
    assert ours == {"longlife.testkit", "longlife.testkit.plugin"}

@pytest.mark.parametrize("turn", range(2))
def test_one_server_is_reset_between_tests(exchange, turn):
    urls.append(exchange.url)
    assert (exchange.sessions(), exchange.now().second, len(set(urls))) == ([], 0, 1)
    assert exchange.client("standard").buy("AAPL", 100, "1.00").order_id == 1
    exchange.advance(seconds=1)

class TestConfigured:
    @pytest.fixture
    def longlife_settings(self):
        return {"elo": {"enabled": False, "retail_only": True}, "symbols": [{"name": "ONLY"}]}

    @pytest.mark.longlife(elo={"retail_only": False})
    def test_marks_go_on_top_of_the_fixture(self, exchange):
        assert exchange.client("retail").buy("ONLY", 100, "1.00", elo=True).rejection.code == "ELO_NOT_AVAILABLE"

def test_that_fails(exchange):
    trader = exchange.client("retail")
    trader.buy("AAPL", 100, "1.00")
    trader.sell("AAPL", 100, "1.00")
    exchange.client("standard").buy("NONE", 100, "1.00").wait_filled()

@pytest.mark.longlife(elo={"enabeld": False})
def test_misspelt(exchange): ...
"""
EACH_WORKER = """
def test_whose_server(exchange, worker_id, pytestconfig):
    (pytestconfig.rootpath / f"{worker_id}.url").write_text(exchange.url)
"""
ATTACHED = """
import pytest

@pytest.mark.longlife(elo={"enabled": False})
def test_configured(exchange): ...
"""


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    with ThreadPoolExecutor() as pool:

        def start(source, *arguments, plugins=()):
            folder = tmp_path_factory.mktemp("project")
            (folder / "test_user.py").write_text(source)
            return folder, pool.submit(run_pytest, folder, *arguments, plugins=plugins)

        yield start


@pytest.fixture(scope="module")
def runs(start):
    """Side by side, as each spends its time starting processes."""
    return {
        "life cycle": start(LIFE_CYCLE),
        "xdist": start(CONTRACT_EXAMPLE + EACH_WORKER, "-n2", "--dist=each", plugins=["xdist.plugin"]),
    }


def test_attaching_by_url(runs, start, exchange):
    exchange.client("standard").sell("AAPL", 100, "1.00")  # it would spoil the example, but for the reset
    _, run = start(CONTRACT_EXAMPLE + ATTACHED, f"--longlife-url={exchange.url}")
    assert "1 passed, 1 skipped" in run.result()
    assert [bid["member"] for bid in exchange.book("AAPL")["bids"]] == ["FIRM"]


def test_servers_are_shared_reset_and_configured_and_failures_explain_themselves(runs):
    output = runs["life cycle"][1].result()
    assert "1 failed, 4 passed, 1 error" in output, output
    assert "unknown key elo.enabeld (did you mean enabled?)" in output
    assert "ExecutionReport OrderID(37)=NONE" in output
    assert "warning SELF_TRADE: KIT1 on retail" in output.partition("Captured longlife findings")[2]
    assert "request refused" in output.partition("Captured longlife log")[2]


def test_each_xdist_worker_has_its_own_server(runs):
    folder, run = runs["xdist"]
    assert "4 passed" in run.result()
    assert len({path.read_text() for path in folder.glob("*.url")}) == 2


KEPT = """
import pytest

@pytest.fixture(scope="session")
def longlife_suite_settings():
    return {"symbols": [{"name": "ONLY"}]}

@pytest.fixture(scope="session")
def desk(longlife_suite):
    return longlife_suite.client("standard", "DESK")

@pytest.mark.parametrize("turn", (1, 2))
def test_one_logon_serves_every_test(suite_exchange, desk, turn):
    suite_exchange.client("retail")
    assert suite_exchange.book("ONLY")["bids"] == []
    desk.buy("ONLY", 100, "1.00")
    assert suite_exchange.wait_for_order(comp_id="DESK")["order_id"] == turn
    assert [message[35] for message in desk.messages].count("A") == 1
"""


def test_a_client_can_stay_logged_on_for_a_whole_suite(tmp_path):
    (tmp_path / "test_kept.py").write_text(KEPT)
    assert "2 passed" in run_pytest(tmp_path)
