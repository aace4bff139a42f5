"""`python -m longlife.gateway` is the `longlife` command."""

from longlife.gateway.cli import main

main()
