"""Users' files in and out.

An import runs one way: `tables` (bytes to cells), `columns` (which column is which field, and its values)
and `boms` (rows to entries, entries to edits, edits to drafts). `importing` joins them and records the result.
"""
