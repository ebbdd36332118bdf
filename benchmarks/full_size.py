"""The tests that CI runs on a sample, with all their cases and their strictest limits. Arguments go to pytest."""

import os
import subprocess
import sys
from pathlib import Path

EVERYTHING = {"TRACER_FULL_SIZE": "1", "TRACER_WALK_STEPS": "999"}

command = [sys.executable, "-m", "pytest", "-m", "sampled", "--timeout", "0", *sys.argv[1:]]
sys.exit(subprocess.call(command, cwd=Path(__file__).parents[1], env=os.environ | EVERYTHING))
