"""The same as `python -m benchmarks quality`."""

import sys

from benchmarks.command import main

if __name__ == "__main__":
    sys.exit(main(["quality", *sys.argv[1:]]))
