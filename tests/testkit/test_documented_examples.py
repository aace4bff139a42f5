"""Every ```python block of the README and docs/ runs, each as a test module of its own with the plugin loaded.

A block with no test function runs as a script. One that cannot run here follows a line `<!-- not run: WHY -->`, and
is only compiled.
"""

import re

from tests.outside import ROOT
from tests.testkit.outside_pytest import run_pytest

BLOCK = re.compile(r"^(<!-- not run: .+ -->\n+)?```python\n((?s:.*?))^```$", re.MULTILINE)
TEST = re.compile(r"^(?:async )?def test_", re.MULTILINE)


def test_the_python_in_the_documentation_runs(tmp_path):
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        text = page.read_text("utf-8")
        for block in BLOCK.finditer(text):
            excuse, code = block.groups()
            place = f"{page.stem.replace('-', '_')}_line_{text.count(chr(10), 0, block.start(2))}"
            compile(code, place, "exec")
            if not excuse:
                script = f"def test_script():\n    exec({code!r}, {{'__name__': '__main__'}})\n"
                (tmp_path / f"test_{place}.py").write_text(code if TEST.search(code) else script, "utf-8")
    output = run_pytest(tmp_path, plugins=["pytest_asyncio.plugin"])
    passed = re.fullmatch(r"(\d+) passed in .*", output.splitlines()[-1])
    assert passed and int(passed[1]) >= len(list(tmp_path.glob("test_*.py"))) > 0, output
