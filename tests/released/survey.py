"""Prints the surface of the installed Longlife. It runs the command line in its own process, so give it one."""

import tempfile
from pathlib import Path

from tests.harness import Server, write_config
from tests.released import declared, observed
from tests.released.surface import Surface


def survey():
    surface = Surface()
    declared.add_test_kit(surface)
    declared.add_pytest_plugin(surface)
    declared.add_variables(surface)
    declared.add_commands(surface)
    declared.add_settings(surface)
    declared.add_dictionaries(surface)
    with tempfile.TemporaryDirectory() as scratch:
        data_dir = Path(scratch, "data")
        with Server(write_config(Path(scratch)), data_dir) as server:
            declared.add_routes(surface, server.get("/openapi.json"))
            observed.add_session(surface, server)
            observed.add_output(surface, server, data_dir)
    assert Surface.parse(str(surface)) == surface, "a name or a trait holds one of the text's separators"
    return surface


if __name__ == "__main__":
    print(survey(), end="")
