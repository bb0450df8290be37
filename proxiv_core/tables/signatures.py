"""Tells a file's format from its first bytes, since names are often wrong or absent."""

import re

from proxiv_core.tables.notes import refusal

_SIGNATURES = {
    "excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "spss": rb"\$FL[23]",
    "sas": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "parquet": rb"PAR1[\x00-\x08\x15\x19]",
    "r": rb"RD[ABX][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
_NOT_TABLES = {
    "a Python pickle, which is never opened because it can run code": rb"\x80[\x02-\x05]",
    "a PDF document": rb"%PDF-",
    "a web page or an XML document": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table|head|body)\b",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{]|\{\s*")',
    "a Feather file": rb"ARROW1\x00",
    "a Git LFS pointer to the data": rb"version https://git-lfs",
    "a tar archive": rb"(?s).{257}ustar(\x00|  \x00)",
    "an SPSS portable file": rb"(?s).{40}ASCII SPSS PORT FILE",
}


def detect_format(start: bytes) -> str:
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return name
    for kind, signature in _NOT_TABLES.items():
        if re.match(signature, start):
            raise refusal("not_a_table", f"The file is {kind}.", "Save the table itself as CSV, Excel or Parquet.")
    return "text"
