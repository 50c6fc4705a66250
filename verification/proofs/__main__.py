"""Compile the proofs, check that they assume nothing, and compare their objective with distr's."""

import argparse
import sys

from verification import claims, runner
from verification.claim import Role
from verification.claims.formal import agreement
from verification.runner import Status


def main(argv: list[str] | None = None) -> int:
    argparse.ArgumentParser("python -m verification.proofs", description=__doc__).parse_args(argv)
    for claim in claims.by_id().values():
        for check in claim.checks:
            if check.role is Role.PROOF or claim is agreement:
                outcome = runner.run(check, cases=1, seed=0)
                print(f"{outcome.status:7} {claim.id:27} {outcome.detail}", flush=True)
                if outcome.status is not Status.PASSED:
                    return int(outcome.status is not Status.SKIPPED)
    return 0


if __name__ == "__main__":
    sys.exit(main())
