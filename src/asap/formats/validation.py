"""Parsed JSON or YAML into the model's dataclasses, with one-line errors."""

from __future__ import annotations

import json
import math
import re
from pathlib import Path
from typing import Any, TypeVar

from asap.core.errors import InputError

Parsed = TypeVar("Parsed")

MOST_BYTES = 100 << 20


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    if re.search(r"[\x00-\x1f\x85\u2028\u2029]", str(path)) and not path.is_file():  # as one file may name another
        raise InputError(f"cannot read {str(path)!r}: there is no such file")
    if path.exists() and not (path.is_file() and path.stat().st_size <= most_bytes):
        raise InputError(f"cannot read {path}: it is not a regular file of at most {most_bytes >> 20} MB")
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"cannot read {path}: it is not UTF-8 text") from None


def require_format(data: Any, name: str, version: int, path: Path, *later: int) -> None:
    if not isinstance(data, dict) or data.get("format") != name:
        raise InputError(f"{path} is not an {name} file")
    if data.get("version") not in (version, *later):
        known = " and ".join(map(str, (version, *later)))
        raise InputError(f"{path} has version {data.get('version')!r}; this asap reads version {known}")


def read_document(
    model: type[Parsed], path: Path, name: str, version: int, *later: int, most_bytes: int = MOST_BYTES
) -> Parsed:
    """A JSON file of this format, and of one of these versions."""
    try:
        data = json.loads(read_text(path, most_bytes))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    require_format(data, name, version, path, *later)
    return validate(model, data, path)


def validate(model: type[Parsed], data: Any, path: Path) -> Parsed:
    from pydantic import TypeAdapter, ValidationError

    try:
        result = TypeAdapter(model).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg'].lower()}") from None
    if not _is_finite(result):
        raise InputError(f"{path} holds a number that is not finite")
    return result


def _is_finite(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, list) and value and isinstance(value[0], str):
        return True  # names, of which a large plan has half a million
    if isinstance(value, list | tuple):
        return all(map(_is_finite, value))
    return all(map(_is_finite, (value if isinstance(value, dict) else getattr(value, "__dict__", {})).values()))
