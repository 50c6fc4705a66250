"""Tables as people save them.

``text`` and ``xlsx`` give ``rows``, whose ``header`` and footer are found before they are laid out
as a ``Table`` (``layout``) without its ``sums``. ``parquet`` and ``frames`` declare their columns,
and make one at once. From there all take one way: ``roles`` decides what each whole column is for,
and ``reading`` makes the features. A wrong guess ends in an error at its place rather than in a
wrong value.
"""
