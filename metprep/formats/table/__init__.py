"""Tables in text files and workbooks, as people and weather services save them.

`cells` splits a file, `structure` finds the header, and `headings`, `dialects` and `own_dialects`
say what its columns might be. `long_rows` gives a table with a row for each height or quantity the
usual shape. `columns` and `stamp_columns` choose among the columns, `column_units` settles their
units, and `body` collects their cells. `clock` reads the time with the help of `stamps`,
`measurements` the weather with `spelling`, `values` and `marks`, and `station` the position.
`reader` makes the series of all this.
"""

from metprep.formats.table.reader import read, recognises

__all__ = ["read", "recognises"]
