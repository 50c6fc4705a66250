"""Tables as people save them: ``text``, ``xlsx`` and ``parquet``.

The bytes settle the encoding (``encodings``). The first rows settle the separator (``rows``), the
header (``header``), the way numbers are written (``numbers``) and what each column is for
(``columns``). ``reading`` then holds every row to that layout, so a wrong guess ends in an error
rather than in a wrong value.
"""
