"""From a pickle of an earlier release to a saved fit, or to a pickle of this one."""

import pickle
from pathlib import Path

from distr.fit.upgrading import pickles
from distr.jobs.steps import tell
from distr.write import folder
from distr.write.saving import save


def run(source: Path, target: Path) -> None:
    """A `target` that ends in .npz gets the fit alone. Any other keeps what holds the fits too."""
    if target.exists() and (target.suffix != ".npz" or target.samefile(source)):
        raise ValueError(f"{target} exists. Choose another name with -o.")
    content = pickles.read(source)
    if target.suffix != ".npz":
        folder.write_whole(target, pickle.dumps(content))
    elif (fit := pickles.fit_in(content)) is not None:
        save(fit, target)
    else:
        raise ValueError(
            f"{source} is no fitted estimator of distr. If it holds some, as a pipeline or a "
            "dictionary may, give an output that ends in .pkl."
        )
    tell(f"Wrote {target}.")
