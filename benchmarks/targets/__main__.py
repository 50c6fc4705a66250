"""The same as `python -m benchmarks targets`."""

import sys

from benchmarks.command import main

if __name__ == "__main__":
    sys.exit(main(["targets", *sys.argv[1:]]))
