"""Reading a user's file as text."""

from pathlib import Path

from symrel.atomic import PathLike
from symrel.errors import InputError


def read_bytes(path: PathLike, most: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > most:
        raise InputError(f"it is larger than the limit of {most:,} bytes")
    return data


def decode(data: bytes) -> str:
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8 text") from None
