"""Checksums of what is stored. They catch accidents, and are no defence against someone who means harm."""

import hashlib
import json
from typing import Any

NAME = "checksum"
"""The key under which a JSON object holds its own checksum."""
_DIGITS = 16
"""Of hexadecimal. Damage passes one time in 2^64."""


def checksum(*parts: str | bytes) -> str:
    """It changes if any part does."""
    total = hashlib.sha256()
    for part in parts:
        data = part.encode() if isinstance(part, str) else part
        total.update(b"%d:" % len(data))
        total.update(data)
    return total.hexdigest()[:_DIGITS]


def json_checksum(data: dict[str, Any]) -> str:
    """That of plain data, however its text is laid out or encoded."""
    return checksum(json.dumps(data, sort_keys=True))
