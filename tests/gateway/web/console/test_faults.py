"""The console's menu of faults, and the test kit, keep up with the API."""

import re
from typing import get_args

from longlife.gateway.web.api.sessions import FaultKind
from longlife.testkit.faults import SessionFaults
from tests import outside


def test_every_kind_of_session_fault_is_offered():
    script = (outside.ROOT / "gateway/web/console/static/faults.js").read_text()
    in_menu = set(re.findall(r'^  (\w+): \["[^"]+", "session"', script, re.MULTILINE))
    in_kit = {name for name in vars(SessionFaults) if not name.startswith("_")}
    assert in_menu == in_kit == set(get_args(FaultKind))
