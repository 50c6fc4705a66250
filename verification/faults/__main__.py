"""Plant faults in a copy of distr, one at a time, and fail unless a check catches each."""

import argparse
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from verification.faults.catalogue import FAULTS
from verification.faults.planting import Fault, StaleFault, copy_library, first_failure
from verification.runner import Status
from verification.sources import ROOT


def main(faults: Sequence[Fault] = FAULTS) -> int:
    """A crash does not count as a catch: the check has to notice a wrong answer."""
    try:
        for fault in faults:
            fault.applied(ROOT / "distr")
    except StaleFault as error:
        print(error, file=sys.stderr)
        return 1

    with tempfile.TemporaryDirectory(prefix="distr-faults-") as name:
        folder, caught = Path(name), 0
        clean = copy_library(ROOT / "distr", folder / "clean")
        if failure := first_failure(clean, sorted({fault.claim for fault in faults})):
            print(
                f"With no fault planted, {failure[0]} has {failure[1]}, so nothing would be shown. "
                "Run python -m verification to see why.",
                file=sys.stderr,
            )
            return 1
        for number, fault in enumerate(faults):
            faulty = copy_library(clean, folder / str(number), fault)
            check, status = first_failure(faulty, [fault.claim]) or ("every check", Status.PASSED)
            caught += status is Status.FAILED
            mark = "caught" if status is Status.FAILED else "MISSED"
            print(f"{mark} {fault.name:50} {fault.claim}: {check} {status}", flush=True)
    print(f"\n{caught} of {len(faults)} faults caught.")
    return int(caught < len(faults))


if __name__ == "__main__":
    argparse.ArgumentParser(prog="python -m verification.faults", description=__doc__).parse_args()
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # threads only slow matrices this small
    sys.exit(main())
