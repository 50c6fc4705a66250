"""The same as `python -m benchmarks views`."""

import sys

from benchmarks.command import main

if __name__ == "__main__":
    sys.exit(main(["views", *sys.argv[1:]]))
