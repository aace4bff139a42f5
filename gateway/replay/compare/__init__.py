"""`longlife compare`: one flow with ELO off and on."""
