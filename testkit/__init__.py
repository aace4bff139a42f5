"""Drive a Longlife exchange from your own tests."""
