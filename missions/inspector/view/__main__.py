"""The viewer that `bondwork run` starts."""

import os
import sys

from bondwork.missions.inspector.view.app import Inspector
from bondwork.missions.records.run_file import RunFile

# On a busy computer, the mission comes first.
os.nice(5)
Inspector(RunFile(sys.argv[1]), hosted=True).run()
