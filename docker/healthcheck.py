"""The image's health check. The ready file names the admin port, whatever configuration is mounted."""

import http.client
import json
import sys
from pathlib import Path

try:
    port = json.loads(Path("/run/longlife/ready.json").read_text())["admin"]
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=2)
    connection.request("GET", "/health")
    status = json.load(connection.getresponse())["status"]
except OSError as error:
    sys.exit(f"not serving: {error}")
sys.exit(0 if status == "ok" else f"the status is {status}")
