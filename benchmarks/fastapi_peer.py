"""A FastAPI app on the SQLite table: python benchmarks/fastapi_peer.py DATABASE

Each row has the part's description, as a page would show it. Small questions are answered in the event loop, which is
quickest, and a total in a thread. It signs nobody in.
"""

import socket
import sqlite3
import sys
import threading
from datetime import date

import sqlite_peer
import uvicorn
from fastapi import FastAPI
from fastapi.responses import JSONResponse

DESCRIBED = (
    "WITH hit (part, quantity) AS ({}) SELECT part, quantity, description FROM hit JOIN part USING (part)"
)

app, held = FastAPI(), threading.local()


def answer(query: str, part: str, day: date) -> JSONResponse:
    if not hasattr(held, "database"):
        held.database = sqlite_peer.connect(sys.argv[1])
        held.database.row_factory = sqlite3.Row
    rows = held.database.execute(DESCRIBED.format(query), {"part": part, "day": day.toordinal()})
    return JSONResponse({"rows": list(map(dict, rows))})


@app.get("/bom")
async def bom(part: str, as_of: date) -> JSONResponse:
    return answer(sqlite_peer.BOM, part, as_of)


@app.get("/where-used")
async def where_used(part: str, as_of: date) -> JSONResponse:
    return answer(sqlite_peer.WHERE_USED, part, as_of)


@app.get("/total")
def total(part: str, as_of: date) -> JSONResponse:
    return answer(sqlite_peer.TOTAL_BOM, part, as_of)


if __name__ == "__main__":
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(f"Serving on http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False)).run([listener])
