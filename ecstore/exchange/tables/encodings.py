"""From the bytes of a file to text."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from ecstore.errors import InputError
from ecstore.exchange.tables import header_words, limits
from ecstore.wording import setting

_BLOCK = 1 << 22
SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_WESTERN = "Windows-1252"
_CODE_PAGES = (
    _WESTERN,
    "Windows-1251",
    "GB18030",
    "cp932",
    "cp950",
    "EUC-JP",
    "KOI8-R",
    "cp866",
    "cp850",
    "mac-roman",
)
_DETECTED = ("Windows-1251", "KOI8-R", "cp866", "GB18030", "cp950", "cp932", "EUC-JP")
_RIVALS = ("cp1250", "cp1252", "cp1253", "cp1255", "cp1256", "cp874", "cp949")  # text in these is refused
_ENOUGH = 16  # bytes outside ASCII
_MARGIN = 0.03


@dataclass(frozen=True)
class Text:
    """A decoded file. `guessed` is true where nothing in the file says or proves its encoding."""

    content: str
    encoding: str
    guessed: bool = False


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file, if it is within the limit, such that it can be read more than once."""
    try:
        with ExitStack() as stack:
            file: BinaryIO = stack.enter_context(path.open("rb"))
            if not path.is_file():  # a pipe has no size to ask for
                from tempfile import TemporaryFile

                blocks, file = iter(partial(file.read, _BLOCK), b""), stack.enter_context(TemporaryFile())
                file.writelines(islice(blocks, limits.FILE_BYTES // _BLOCK + 1))
            size = file.seek(0, os.SEEK_END)
            limits.check(path, size, limits.FILE_BYTES, "bytes" if path.is_file() else "bytes or more")
            file.seek(0)
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def roughly(file: BinaryIO) -> io.TextIOWrapper:
    """Its text from the start, well enough decoded to count rows and cells by. Detach it afterwards."""
    file.seek(0)
    start = file.read(2000)
    file.seek(0)
    known = next((name for mark, name in _MARKS if start.startswith(mark)), _unmarked_utf16(start))
    return io.TextIOWrapper(file, "utf-8-sig" if known in (None, "UTF-8") else known, "replace")


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Read a file that must be text."""
    with opened(path) as file:
        data = file.read()
    if data.startswith(SPREADSHEET_MARKS):
        raise InputError(f"{path} is a spreadsheet or an archive, not text")
    return decode(path, data, encoding)


def decode(path: Path, data: bytes, encoding: str | None) -> Text:
    """By the byte-order mark, else as `encoding`, else as UTF-16 or UTF-8, else in a code page."""
    if encoding and not encoding.isprintable():
        raise InputError(f"{encoding!r} is not an encoding; give one such as cp1251 or shift_jis")
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked_utf16(data))
    try:
        text = Text(data.decode(known or "UTF-8"), known or "UTF-8")
    except LookupError:
        raise InputError(f"{known!r} is not an encoding; give one such as cp1251 or shift_jis") from None
    except UnicodeError:
        if known:
            raise InputError(f"{path} is not {known} text throughout; save it again as UTF-8") from None
        text = Text("\0", "") if b"\0" in data else _by_header(data) or _by_text(path, data)
    if "\0" in text.content or text.content.startswith("%PDF-"):
        raise InputError(f"{path} is not a text file; save it as UTF-8 text")
    return Text(text.content.lstrip("\ufeff").rstrip("\x1a"), text.encoding, text.guessed)


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every separator and digit has a zero byte, always on the same side."""
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) < 2 or max(even, odd) * 20 <= len(data[:2000]):
        return None
    return "UTF-16LE" if odd > even else "UTF-16BE"


def _by_header(data: bytes) -> Text | None:
    """The code page in which most of the first cells outside ASCII are names of columns."""

    def known(encoding: str) -> int:
        cells = set(re.split(r'[,;\t|"\r\n]', data[:4000].decode(encoding, errors="replace")))
        foreign = (cell for cell in cells if not cell.isascii() and all(map(_is_plain, cell)))
        return sum(bool(header_words.listed(cell)) for cell in foreign)

    best = max(_CODE_PAGES, key=known)
    with suppress(UnicodeError):
        if known(best):
            return Text(data.decode(best), best, guessed=True)
    return None


def _is_plain(character: str) -> bool:
    """A wrong code page turns letters into signs, which matching a header would pass over."""
    return character.isascii() or character.isalpha() or character in "№°（）"


def _detected(data: bytes) -> str | None:
    """The code page that reads the cells outside ASCII clearly better than any other, if it is one of ours."""
    from charset_normalizer import from_bytes  # slow to load, and seldom needed

    cells = [
        cell for cell in dict.fromkeys(re.split(rb'[,;\t"\r\n]', data[:1_000_000])) if not cell.isascii()
    ]
    sample = b" ".join(cells[:500])
    damaged_utf8 = sum("\ufffd" not in cell.decode(errors="replace") for cell in cells) * 3 >= len(cells)
    if damaged_utf8 or sum(byte > 127 for byte in sample) < _ENOUGH:
        return None
    pages = {codecs.lookup(page).name: page for page in _DETECTED}
    matches = from_bytes(sample, cp_isolation=[*pages, *_RIVALS], preemptive_behaviour=False)
    merits = sorted(((match.coherence / 4 - match.chaos, match.encoding) for match in matches), reverse=True)
    if not merits or (len(merits) > 1 and merits[0][0] - merits[1][0] < _MARGIN):
        return None
    return pages.get(codecs.lookup(merits[0][1]).name)


def _by_text(path: Path, data: bytes) -> Text:
    """Western text has an accent here and there. Whole words of high bytes are another alphabet."""
    foreign = re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|(?:\x83[\x40-\x96]){2}", data)
    if encoding := _detected(data) if foreign else _WESTERN:
        with suppress(UnicodeError):
            return Text(data.decode(encoding), encoding, guessed=True)
    line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
    raise InputError(
        f"{path}, line {line}: the text is not UTF-8, and its encoding cannot be told; "
        f"save the file as UTF-8, or import it with {setting('encoding')} (such as cp1251 or shift_jis)"
    )
