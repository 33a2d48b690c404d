"""The pages' Jinja templates, which escape every value, and the filters that they share."""

import contextlib
from pathlib import Path

import jinja2
import pandas as pd
from jinja2.bccache import Bucket

from analysis_lib.version import __version__
from batchcheck.messages import counted, listed
from batchcheck.report import events, loci, mixing, text
from batchcheck.report.labels import one_line
from batchcheck.verdict.filters import doubts

PAGE = Path(__file__).with_name("page")
STATUS_WORDS = {
    "cnv": "CNV",
    "negative": "Negative",
    "partly_blind": "Partly blind",
    "not_assessable": "Not assessable",
}


class _Cache(jinja2.FileSystemBytecodeCache):
    """Compiled templates, in a temporary folder of the user's own. A bad file only costs time."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(Exception):  # a damaged file can fail in any way
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with contextlib.suppress(OSError):
            super().dump_bytecode(bucket)


def percent(chance: float) -> str:
    """Write a chance in percent, and never as a certainty."""
    return "–" if pd.isna(chance) else f"{chance:.0%}".replace("100%", ">99%")


TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(PAGE),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
# Compiling the templates takes longer than checking a small batch.
with contextlib.suppress(OSError, RuntimeError):  # nowhere safe to write
    TEMPLATES.bytecode_cache = _Cache(pattern=f"batchcheck-{__version__}-%s.cache")
TEMPLATES.filters |= {
    "copies": events.copies,
    "counted": counted,
    "doubts": doubts,
    "item_text": text.item_text,
    "label": lambda name, labels: labels[name],
    "level": events.level,
    "levels": mixing.levels,
    "line": one_line,
    "listed": lambda names, most: listed(names, most, quote=False),
    "number": lambda value, spec: "–" if pd.isna(value) else format(value, spec),
    "percent": percent,
    "place": loci.place,
    "position": loci.position,
    "span": loci.span,
    "usual": events.usual,
}
