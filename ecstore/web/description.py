"""What FastAPI cannot tell from the routes' signatures: the token, uploads, and the shapes of replies."""

from copy import deepcopy
from typing import Any

from ecstore.web.replies import MEDIA, STATUSES
from ecstore.web.routes import ROUTES


def _object(**properties: object) -> dict[str, object]:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _array(items: object) -> dict[str, object]:
    return {"type": "array", "items": items}


def _named(name: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{name}"}


_TEXT, _FLAG = {"type": "string"}, {"type": "boolean"}
_FILE = {"schema": {"type": "string", "format": "binary"}}
_ROW = {"type": "object", "additionalProperties": {"type": ["string", "integer", "boolean", "null"]}}
_SCHEMAS = {
    "Error": _object(error={"enum": list(STATUSES)}, message=_TEXT),
    "Table": _object(
        columns=_array(_TEXT), rows=_array(_ROW), next={"type": ["integer", "null"]}, notes=_array(_TEXT)
    ),
    "Receipt": _object(
        branch=_TEXT,
        base={"type": "integer"},
        recorded=_FLAG,
        repeated=_FLAG,
        empty=_FLAG,
        proposal={"type": ["string", "null"]},
        changes=_array(_ROW),
        new_parts=_array(_TEXT),
        notes=_array(_TEXT),
        redline=_named("Table"),
    ),
}


def completed(generated: dict[str, Any], root: str) -> dict[str, Any]:
    document = deepcopy(generated)
    document["security"] = [{"token": []}]
    document |= {"servers": [{"url": root}]} if root else {}
    document["paths"]["/api/health"]["get"]["security"] = []
    components = document["components"]
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    components["schemas"] = {
        name: it for name, it in components["schemas"].items() if not name.endswith("ValidationError")
    } | _SCHEMAS
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = ROUTES.get((method.upper(), path))
            content: dict[str, object] = {"application/json": {"schema": {"type": "object"}}}
            if route and route.writes:
                content = {"application/json": {"schema": _named("Receipt")}}
            elif route and route.paged:
                content = {"application/json": {"schema": _named("Table")}} | dict.fromkeys(
                    MEDIA.values(), _FILE
                )
            elif route and route.downloads:
                content = {"*/*": _FILE}
            if route and route.upload:
                operation["requestBody"] = {"required": True, "content": {"application/octet-stream": _FILE}}
            operation["responses"] = {
                "200": {"description": "Done.", "content": content},
                "default": {
                    "description": "Refused.",
                    "content": {"application/json": {"schema": _named("Error")}},
                },
            }
    return document
