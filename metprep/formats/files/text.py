"""Bytes to lines and back, the same for every text format."""

import codecs
from collections.abc import Iterable
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
NEWLINE = "\r\n"  # AUSTAL is reported to need it on Windows, and accepts it on Linux
_BLOCK = 2**24  # bytes
# What word processors and spreadsheets put in place of a blank, a minus, or nothing.
_LOOKALIKES = {"\xa0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""}


def decode_text(data: bytes) -> str:
    """Text from UTF-8, -16 or -32, or else Windows-1252, with every line ending in a newline."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        # UTF-8's mark may still stand first, as when the data were cut within a character.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if not text.isascii():
        for odd, plain in _LOOKALIKES.items():
            text = text.replace(odd, plain)
    for _ in range(2):  # a CRLF file that went through a second conversion has CR CR LF
        text = text.replace("\r\n", "\n") if "\r" in text else text
    text = text.replace("\r", "\n")
    return text.rstrip("\x1a\0")  # DOS ends a file with ^Z


def decode_lines(data: bytes) -> list[str]:
    """The lines of `decode_text`, found in blocks, as one emoji quadruples the size of a text."""
    lines: list[str] = []
    start = 0
    while len(data) - start > _BLOCK and not _wide_encoding(data):
        stop = start + _BLOCK
        end = data.rfind(b"\n", start, stop) + 1 or data.rfind(b"\r", start, stop) + 1
        if not end:
            break
        lines += decode_text(data[start:end]).split("\n")[:-1]
        start = end
    return lines + decode_text(data[start:]).split("\n")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or -32, by the mark at the start or by the many zero bytes; else None."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:200]
    if encoding is None and start.count(0) > len(start) / 3:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return encoding


def readable_size(size: float) -> str:
    """Bytes as '3.4 MB'."""
    units = ("B", "kB", "MB", "GB", "TB")
    power = min((len(f"{size:.0f}") - 1) // 3, len(units) - 1)
    decimals = 1 if power else 0
    return f"{size / 1000**power:.{decimals}f} {units[power]}"


def encode_lines(lines: Iterable[str], encoding: str = "cp1252") -> bytes:
    """The lines, each ending in CRLF."""
    text = NEWLINE.join([*lines, ""])
    is_ascii = encoding == "cp1252" and text.isascii()  # the same bytes, and far quicker
    return text.encode("ascii" if is_ascii else encoding, "replace")


def write_lines(path: Path, lines: Iterable[str], encoding: str = "cp1252") -> None:
    """Write the lines, each ending in CRLF."""
    path.write_bytes(encode_lines(lines, encoding))
