"""The one place where bytes become text."""

import codecs
import re

SAMPLE_BYTES = 4096

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# A misread µ would cost a factor of a million, so μ before a unit, or Ω, picks the code page first.
_UNIT_SIGNS = (
    (rb"\xa6\xcc[AVsSCFHWJmN]|\xa6\xb8", "gb18030"),
    (rb"\x83\xca[AVsSCFHWJmN]|[ \dkMG(]\x83\xb6", "cp932"),
    (rb"\xa5\xec[AVsSCFHWJmN]|[ \dkMG(]\xa5\xd8|[(\[]\xa7[\xc1-\xd0][)\]]", "cp949"),
    (rb"[ \d(\[]\xa3(?:\x67[AVsSCFHWJmN]|\x5b)", "cp950"),
)
# Cyrillic bytes are valid in most code pages, so the words of a heading must tell.
_CYRILLIC_WORDS = re.compile(
    r"(?i:врем[яе]|напр[яу][жг]|заряд|канал|сигнал|амплитуд|струм)|\b(?:[Тт]ок|Час|[Сс]ила)\b"
)
_CYRILLIC_UNITS = re.compile(r"(?:[(\[/_]|[,;\t] ?)(?:мк|[мнпк])?(?:[ВАс]|Кл)[)\],;\t\r\n]")
_DOUBLE_BYTE_WORD = re.compile(rb"(?:[\x81-\xfe][\x80-\xfe]){2}")
_LONE_HIGH_BYTE = re.compile(rb"(?<![\x80-\xff])[\x80-\xff][\x00-\x3f]")


def decode(data: bytes) -> str:
    """Text with `\\n` line ends, from UTF-8, -16 or -32, marked or not, or a legacy code page."""
    encoding = encoding_of(data)
    text = data.decode(encoding, "replace").lstrip("\ufeff").rstrip("\x1a\x00")
    if "\r" not in text:
        return text
    # Python's csv module on Windows writes \r\r\n when a script forgets `newline=""`.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    """The encoding of a file that begins with `data`, which may end within a character."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:SAMPLE_BYTES].rstrip(b"\x00")
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if data.isascii() or _is_valid(data, "utf-8") else _code_page(data)


def _code_page(data: bytes) -> str:
    for encoding in ("cp1251", "cp866", "koi8-r"):
        if _CYRILLIC_WORDS.search(data.decode(encoding, "replace")):
            return encoding
    for sign, encoding in _UNIT_SIGNS:
        if re.search(sign, data) and _is_valid(data, encoding):
            return encoding
    if _CYRILLIC_UNITS.search(data.decode("cp1251", "replace")):
        return "cp1251"
    if re.search(rb"[(\[ /_]\xec[AVCFWJ]\b", data):  # the Greek code page's µ
        return "cp1253"
    if _DOUBLE_BYTE_WORD.search(data) and not _LONE_HIGH_BYTE.search(data):
        for encoding in ("gb2312", "cp932", "gb18030"):
            if _is_valid(data, encoding):
                return encoding
    if re.search(rb"[(\[ /_]\xe6[AVsCFWJ]\b", data):  # the DOS code pages' µ
        return "cp850"
    return "cp1252" if _is_valid(data, "cp1252") else "latin-1"


def _is_valid(data: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(data, final=len(data) < SAMPLE_BYTES)
    except UnicodeDecodeError:
        return False
    return True
