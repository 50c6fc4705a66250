"""Fetch and verify the data sets, and fail if one cannot be had."""

import argparse
import sys

import datasets


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m datasets", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these")
    failed = False
    for name in parser.parse_args(argv).names or datasets.NAMES:
        try:
            print(f"{name}: {len(datasets.load(name).y):,} samples")
        except (datasets.MissingDataError, datasets.DamagedDataError, ValueError) as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
