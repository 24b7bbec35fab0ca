"""The codes by which an order asks for chemical modifications, such as `/5Phos/`, `[Btn]` or `*` for a sulphur bond."""

import re

from dnasi.io.reads.formats.records import Parser, Records

_CODE = r"/[35i][\w+-]{1,24}/|\[[\w+ -]{2,24}\]|[35](?:'|\xe2\x80[\x99\xb2])|\*"
_ANYWHERE = re.compile(_CODE.encode(), re.IGNORECASE)
_BASES = "(?:[ACGTU] ?){12}"
_BESIDE_BASES = re.compile(f"(?:{_CODE})[ -]?{_BASES}|{_BASES}-?(?:{_CODE})".encode(), re.IGNORECASE)


def has_codes(text: bytes) -> bool:
    return any(map(text.__contains__, b"/[*'\xe2")) and bool(_BESIDE_BASES.search(text))


def without_codes(text: bytes) -> bytes:
    """Each code gives way to as many dashes, which parsers skip, so that everything keeps its place."""
    return _ANYWHERE.sub(lambda code: b"-" * len(code[0]), text)


def ignoring_codes(parse: Parser) -> Parser:
    def parse_without_codes(block: bytes, final: bool) -> Records:
        return parse(without_codes(block), final)

    return parse_without_codes
