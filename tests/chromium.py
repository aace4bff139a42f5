"""Starts the Chromium that is on PATH, with its own traffic to the internet switched off."""

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def launch(playwright, program):
    return playwright.chromium.launch(executable_path=program, args=QUIET)
