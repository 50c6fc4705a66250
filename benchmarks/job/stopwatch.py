"""Run a Python command, and then print its wall time and peak memory as JSON.

A process inherits its parent's peak memory, so its parent has to be as small as this script.
"""

import json
import resource
import subprocess
import sys
from time import perf_counter

if __name__ == "__main__":
    start = perf_counter()
    status = subprocess.call([sys.executable, "-P", *sys.argv[1:]])
    seconds, peak = perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    unit = 1024 if sys.platform == "linux" else 1
    print(json.dumps({"seconds": seconds, "peak_bytes": unit * peak}))
    sys.exit(status)
