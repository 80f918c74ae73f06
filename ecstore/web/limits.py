"""How much one request may ask for. docs/api.md states each of these."""

from ecstore.values.attachments import MOST_BYTES

SESSION_SECONDS = 12 * 3600
BODY_BYTES = 2_000_000
UPLOAD_BYTES = 20_000_000
ATTACHMENT_BYTES = MOST_BYTES
BODY_SECONDS = 120  # to send a body, or each UPLOAD_BYTES of a file
DISCARD_SECONDS = 10  # for the rest of a body that has been refused
PAGE_ROWS = 10_000
TABLE_ROWS = 200_000  # of a download, and before the start of a page of a tree
SOLVER_SECONDS = 10  # for one question
READ_SECONDS = 60
WRITE_SECONDS = 300
QUEUE_SECONDS = 30
WORKER_BYTES = 450_000_000  # a worker that has grown to this gives its memory back by ending
