"""Adds to the OpenAPI description the failures that errors.py and security.py really give."""

from typing import Any

from fastapi import FastAPI

_FAILURE = {
    "title": "Failure",
    "type": "object",
    "properties": {"detail": {"type": "string", "description": "The cause, in a sentence."}},
    "required": ["detail"],
}
_JSON = {"application/json": {"schema": {"$ref": "#/components/schemas/Failure"}}}
# The checks of address, host name and size come before any route, and answer in plain text.
_EITHER = {**_JSON, "text/plain": {"schema": {"type": "string"}}}
_FAILURES = {
    "400": ("The request was refused, or its host name is unknown.", _EITHER),
    "401": ("There is no valid token or session.", _JSON),
    "403": ("This role, station, address or site is not allowed.", _EITHER),
    "404": ("There is no such thing.", _JSON),
    "413": ("The body is too large.", _EITHER),
    "422": ("A field is malformed.", _JSON),
    "503": ("The engine or the database is not answering.", _JSON),
}


def description_of(app: FastAPI) -> dict[str, Any]:
    description = app.openapi()
    schemas = description["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    schemas["Failure"] = _FAILURE
    for operations in description["paths"].values():
        for operation in operations.values():
            for status, (meaning, content) in _FAILURES.items():
                operation["responses"][status] = {"description": meaning, "content": content}
    return description
