"""From the samples as read to the features that are fitted.

`learning.prepared` is the way in. It sets aside what cannot be used (`gaps`, `droplets`), judges
what kind of values are left (`judging`), and learns a `Preparation` that suits them. A fit keeps
that, so that new samples take the same steps.
"""
