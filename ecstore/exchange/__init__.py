"""Users' files in and out.

An import runs one way: `reader` (bytes to cells), `columns` (which column is which field), `values`
(cells to dates and numbers), `layouts` (rows to entries), `timelines` (which entries are one line)
and `changes` (entries to drafts). `importing` joins them and records the result.
"""
