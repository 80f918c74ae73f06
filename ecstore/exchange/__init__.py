"""Users' files in and out.

An import runs one way: `reader` (bytes to cells), `columns` (which column is which field), `values`
(cells to dates and numbers), `rows` and `layouts` (rows to entries), `updating` (entries to edits, by
`matching` them to the store's lines or along their `timelines`) and `changes` (edits to drafts).
`importing` joins them and records the result.
"""
