"""What a run would have cost on its own."""

import pandas as pd

from reports.analysis.results import Results, coot_among_models


def run_times(results: Results, precomputed: bool) -> pd.DataFrame:
    """The timed runs, with their `seconds`.

    `precomputed` leaves out the spectral basis of C_X. That of DR→C's map can never be left out.
    """
    rows = coot_among_models(results.study("timing"))
    basis = rows.basis_s * ((rows.method == "drc") | (not precomputed))
    return rows.assign(seconds=rows.fit_s + rows.affinity_s + rows.layout_s + basis)
