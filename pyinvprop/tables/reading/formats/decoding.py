"""Find a text file's encoding."""

import codecs
import re

from pyinvprop.core.errors import InputError

_WAY_OUT = "name the encoding with encoding= or --encoding"
# UTF-32's marks come first, because one of them begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CHINESE_FOR_ARM = {"gbk": "组", "cp950": "組"}  # a header has it twice or more
_ALPHABETS = ["cp1251", "cp1253"]
_WINDOWS_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1259), 874, 932, 949, 950)), "gbk"]


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Return the text, and a notice if its encoding was a guess."""
    notices = []
    encoding = encoding or _marked_encoding(data)
    if encoding is None:
        encoding = "utf-8" if _is_mostly_utf8(data) else _code_page(data)
        if encoding != "utf-8":
            notices.append(f"Read the text as {encoding}. If the labels look wrong, {_WAY_OUT}.")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line} is not valid {encoding} text. Save the file as CSV UTF-8, or {_WAY_OUT}."
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line} holds binary data. Save the table as CSV or .xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a"), notices


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each digit and separator.
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > len(data[:4000]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Tell UTF-8, even with a damaged byte, from a code page."""
    if data.isascii():
        return True
    text = data.decode("utf-8", "replace")
    invalid = text.count("\ufffd") - data.count("\ufffd".encode())
    return 2 * invalid <= len(text) - len(text.encode("ascii", "ignore")) - invalid


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    for page, word in _CHINESE_FOR_ARM.items():
        if data[:5000].decode(page, "replace").count(word) > 1:
            return page
    sample = b" ".join(re.findall(rb"[^,;\t\r\n]+", data[:1_000_000]))
    sample = b" ".join([word for word in sample.split() if not word.isascii()][:2000])
    if re.search(rb"[\xa3\xa5\xaf\xb3\xb9\xbf][\xe6\xea\xf3]?[a-z]", sample) and not re.search(
        rb"[\x80-\xff]{4}", sample
    ):
        return "cp1250"  # Polish letters, which in cp1252 would be symbols inside a word
    # Labels are too little text for detection to beat the commonest page, unless they are in
    # another script, where non-ASCII bytes come in runs, or hold bytes that it lacks.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample)
    if western:
        return "cp1252"
    # Cyrillic and Greek names are a capital and small letters; two-byte scripts have no such order.
    words = re.findall(rb"[\x80-\xff]{3,}", sample)
    capitalised = sum(bool(re.fullmatch(rb"[\xb0-\xdf]?[\xdc-\xff]+", word)) for word in words)
    pages = _ALPHABETS if 2 * capitalised > len(words) else _WINDOWS_CODE_PAGES
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"
