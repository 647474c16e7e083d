"""Tables in text files and workbooks, as people and weather services save them.

`cells` splits a file, `structure` finds the header, and `headings`, `dialects` and `own_dialects`
say what its columns might be. `long_rows` gives a table with a row for each height or quantity the
usual shape. `columns` and `stamp_columns` choose among the columns, `column_units` settles their
units, and `body` collects their cells. `clock` reads the time with the help of `stamps`,
and `measurements` the weather with `spelling` and `values`. `reader` adds the station's position
and makes the series of all this. `mast` reads each height of a table as such a series.
"""

from metprep.formats.table.reader import read, recognises

__all__ = ["read", "recognises"]
