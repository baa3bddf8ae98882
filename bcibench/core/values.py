"""Taking settings as users type them."""

from typing import Any


def as_list(value: Any) -> list[Any]:
    """Let users type one item where a list is expected."""
    return list(value) if isinstance(value, list | tuple | range) else [value]
