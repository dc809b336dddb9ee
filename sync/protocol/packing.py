"""Compresses messages, and reads them back within limits on their size."""

import lzma
import re
from itertools import islice
from typing import TypeVar

from pydantic import ValidationError

from forms.i18n import _
from sync.protocol.messages import UNPACKED_BYTES, Malformed, Message, TooLarge

_TOKENS = 300_000
_TOKEN = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[,\[{]')
_XZ = b"\xfd7zXZ\x00"
_XZ_MEMORY = 20_000_000
_XZ_FILTERS = [{"id": lzma.FILTER_LZMA2, "preset": 4, "dict_size": 1 << 20}]
M = TypeVar("M", bound=Message)


def pack(message: Message) -> bytes:
    """Encodes a message as JSON compressed with xz, whose window spans a whole batch of similar visits."""
    return lzma.compress(message.model_dump_json(exclude_defaults=True).encode(), filters=_XZ_FILTERS)


def unpack(body: bytes, kind: type[M], limit: int = UNPACKED_BYTES) -> M:
    """Reads what `pack` wrote, or plain JSON."""
    if body.startswith(_XZ):
        body = _expanded(body, limit)
    if len(body) > limit:
        raise TooLarge(_("A message has at most {limit:,} bytes once unpacked.").format(limit=limit))
    # A parsed value takes many times its size in memory, so their number is limited. Values inside an
    # envelope's string are not parsed here, and do not count.
    if len(body) > _TOKENS and next(islice(_TOKEN.finditer(body), _TOKENS, None), None):
        raise TooLarge(_("The message has too many parts."))
    try:
        return kind.model_validate_json(body)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = str(first["loc"][0]) if first["loc"] else "JSON"
        if first["type"] in ("too_long", "string_too_long"):
            raise TooLarge(_("A part of the message is too long: {place}.").format(place=place)) from None
        raise Malformed(_("The message is malformed: {place}.").format(place=place)) from None


def _expanded(body: bytes, limit: int) -> bytes:
    reader = lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=_XZ_MEMORY)
    try:
        data = reader.decompress(body, limit + 1)
        if reader.eof or len(data) > limit:
            return data
    except lzma.LZMAError:
        pass
    raise Malformed(_("The message is damaged or cut short."))
