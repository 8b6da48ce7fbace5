"""From the bytes of a text file to whole lines."""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from heartwire.engine.errors import InputError

LONGEST_LINE = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE = 4096
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f\uffff]")
_KOREAN = re.compile(r"[\0-\x7f\uac00-\ud7a3\u0391-\u03c9\u2100-\u33ff°±·×]*")  # noqa: RUF001
_JAPANESE = re.compile(r"[\u3041-\u30ff\u4e00-\u9fff]{2}")


def _marked_encoding(head: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    even, odd = (head[first:_SAMPLE:2].count(0) / len(head[:_SAMPLE]) for first in (0, 1))
    return "utf-16-le" if odd > 0.3 > 10 * even else "utf-16-be" if even > 0.3 > 10 * odd else None


def is_text(head: bytes) -> bool:
    text = head[:_SAMPLE].decode(_marked_encoding(head) or "latin1", errors="replace")
    return len(_CONTROL.findall(text)) <= len(text) // 200 and sum(map(str.isascii, text)) > 0.3 * len(text)


def whole_lines(chunks: Iterable[bytes], head: bytes, label: str) -> Iterator[bytes]:
    """Pieces in which ASCII is itself, and which end with a line feed unless the file does not."""
    marked, held, number = _marked_encoding(head), b"", 1
    decoder = codecs.getincrementaldecoder(marked or "latin1")(errors="replace")
    start = decoder.decode(head[: 2 * LONGEST_LINE])
    returns_only = start.count("\r") > 4 * start.count("\n") + 1
    decoder.reset()
    for data in chunks:
        data = decoder.decode(data).encode(errors="replace") if marked else data
        data = held + (data.replace(b"\r", b"\n") if returns_only else data)
        for at in range(0, len(data) - LONGEST_LINE + 1, LONGEST_LINE // 2):
            if data.find(b"\n", at, at + LONGEST_LINE) < 0:
                line = number + data.count(b"\n", 0, at)
                raise InputError(f"{label}, line {line}: longer than {LONGEST_LINE:,} bytes; write one sample a row")
        end = data.rfind(b"\n") + 1
        held, number = data[end:], number + data.count(b"\n")
        yield data[:end]
    if held:
        yield held


def decode_names(raw: Sequence[bytes], encoding: str | None, western: str = "cp1252") -> list[str]:
    """Nothing marks a code page. A wrong guess garbles a name, and changes no number."""
    encoding = encoding or _guess(raw) or western
    return [each.decode(encoding, errors="replace").rstrip("\ufffd").strip("\0 ") for each in raw]


def _guess(raw: Sequence[bytes]) -> str | None:
    # A field of fixed size may end in the middle of a letter.
    with suppress(UnicodeDecodeError):
        text = "".join(codecs.getincrementaldecoder("utf-8")().decode(each) for each in raw)
        if not text.isascii() or all(each.isascii() for each in raw):
            return "utf-8"
    with suppress(UnicodeDecodeError):
        if _KOREAN.fullmatch(b"\n".join(raw).decode("euc_kr")):
            return "cp949"
    with suppress(UnicodeDecodeError):
        if _JAPANESE.search(b"\n".join(raw).decode("cp932")) and re.search(rb"[\x81-\x9f]", b"".join(raw)):
            return "cp932"
    return None
