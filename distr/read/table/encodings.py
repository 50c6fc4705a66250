"""The encoding of a text, from its bytes. Where they leave it in doubt, the user is asked."""

import codecs
import re
from itertools import islice
from pathlib import Path

from distr.read import streams

GUESSED = {"cp1252": "Windows-1252", "cp932": "Shift-JIS"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_MOST_WORDS = 5000
_WORD = re.compile(rb"[\x40-\xff]+")  # Shift-JIS has no byte below these in a wide character
# What other code pages give when they are read as Windows-1252, and Western text does not.
_NOT_WESTERN = re.compile(
    rb"""[\x81-\x83\x88\x8d\x8f\x90\x98\x9d\xa4\xa6\xa8\xac\xaf\xb8]  # unassigned, or rare signs
    | [^\x00-\x7f\x85\x91-\x97\xa0\xab\xbb]{4}  # a long run, other than of punctuation
    | (?<![A-Za-z\xc0-\xff]) [\xc0-\xff]{2,} (?![A-Za-z\xc0-\xff])  # a word of accents alone
    | [a-z] [\xa3\xa5\xb9\xb3\xbe\xbf] [a-z]  # a sign within a word
    | [a-z] [\x8a\x8c\x8e\x9f]  # a capital within a word
    """,
    re.VERBOSE,
)
# A lone character in a Latin word is an accent or an apostrophe that took the next letter with it.
_JAPANESE_RUN = re.compile(r"[^\0-\x7f]{2,}|(?<![a-z])[^\0-\x7f](?![a-z])")


def marked(path: Path) -> str | None:
    """What the byte-order mark says, or the zeros of UTF-16."""
    with streams.unpacked(path) as file:
        start = file.read(4096)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > len(start) / 4 > 4 * start[1 - offset :: 2].count(0):
            return encoding
    if b"\0" in start:
        raise ValueError(
            "this is not a text file, nor in a known format. Save it as CSV or .npy. "
            "If it is text, name its encoding with --encoding."
        )
    return None


def unmarked(path: Path) -> str:
    """UTF-8 if the bytes fit, else the code page in which the words look like its language."""
    lines: dict[bool, int] = {}  # for each of "is UTF-8" and "is not", a line that shows it
    words: set[bytes] = set()
    with streams.unpacked(path) as file:
        for number, line in enumerate(file, start=1):
            if line.isascii():
                continue
            fits = line.decode(errors="ignore").encode() == line
            lines.setdefault(fits, number)
            if not fits and len(words) < _MOST_WORDS:
                found = (match[0] for match in _WORD.finditer(line) if not match[0].isascii())
                words.update(islice(found, _MOST_WORDS))
    if False not in lines:
        return "utf-8"
    if True in lines:
        raise ValueError(
            f"line {lines[True]} is UTF-8, but line {lines[False]} is not. "
            "Mend that line, or name the encoding with --encoding."
        )
    if encoding := _code_page(b" ".join(words)):
        return encoding
    raise ValueError(
        f"line {lines[False]} is not UTF-8, and its encoding cannot be told. Name it with "
        "--encoding, such as cp1252 (Western), cp1250 (Central European), cp1251 (Cyrillic), "
        "cp932 (Shift-JIS), gbk (Chinese) or cp949 (Korean)."
    )


def _code_page(words: bytes) -> str | None:
    western, runs = not _NOT_WESTERN.search(words), _japanese_runs(words)
    if not runs:
        return "cp1252" if western else None
    return "cp932" if not western or max(map(len, runs)) > 1 else None


def _japanese_runs(words: bytes) -> list[str]:
    """The stretches of Japanese, if they make up most of what is not ASCII.

    Kana and the common kanji start with a byte below 0xA0. The letters of Chinese, Korean and
    Cyrillic code pages lie above it, and so turn into half-width kana and rare kanji.
    """
    try:
        text = words.decode("cp932")
    except UnicodeError:
        return []
    runs = _JAPANESE_RUN.findall(text)
    common = sum(character.encode("cp932")[0] < 0xA0 for run in runs for character in run)
    return runs if 2 * common > sum(not character.isascii() for character in text) else []
