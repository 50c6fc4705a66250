"""A finished fit: one record, which places new samples and is saved whole.

`record.Fit` is that of one data set, and `joint.JointFit` holds one for each of several views.
`saved` has their file, and only `upgrading` knows what earlier releases stored.
"""

from distr.fit import saved  # noqa: F401  (which says how a fit is pickled)
