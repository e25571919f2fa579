"""Waiting on conditions instead of sleeping for a guessed time."""

import time


def wait_for(condition, timeout=60, what=None):
    """Return the first truthy result of `condition()`; fail after `timeout` seconds."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Timed out waiting for {what or condition}"
        time.sleep(0.01)
    return result
