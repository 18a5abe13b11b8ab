"""What a saved model remembers of its fit, so that its doubts reach whoever prices with it."""

import json
import zlib
from collections.abc import Mapping

from ratecli.messages import Message
from ratecli.records import record

# The trades that a warning may be limited to.
SCOPES = "options", "caps", "swaptions"


@record
class SavedFit:
    """`years` is how far its quotes reach. It is current unless the parameters were edited since."""

    target: str
    years: float | None
    warnings: tuple[Message, ...]
    is_current: bool = True


def checksum(parameters: Mapping[str, object]) -> str:
    """Of their numbers, as a file has them, in any order and whether or not they are read as text."""

    def plain(value: object) -> object:
        if isinstance(value, Mapping):
            return {str(key): plain(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(plain, value))
        try:
            return float(str(value))
        except ValueError:
            return value

    return f"crc-{zlib.crc32(json.dumps(plain(parameters), sort_keys=True).encode()):08x}"
