"""The short form of the lesson of faults."""

import subprocess
import sys
from pathlib import Path

SOAK = Path(__file__).parents[1] / "benchmarks" / "soak.py"


def test_faults_cause_no_crash_and_swap_no_one():
    line = [sys.executable, SOAK, "--seconds", "32", "--participants", "4"]
    result = subprocess.run(line, capture_output=True, text=True, timeout=240)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "| 4 of 4 | ok |" in result.stdout
