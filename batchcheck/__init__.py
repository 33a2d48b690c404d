"""The lab's tool: from read counts to groups, CNV calls and references.

The names in ``__all__`` are the stable interface. The folders are the stages behind them, and
data flows through them in the order of `STAGES`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis_lib import InputError, __version__
    from batchcheck.verdict.check import check_batch
    from batchcheck.verdict.result import BatchResult

__all__ = ["BatchResult", "InputError", "__version__", "check_batch"]

STAGES = (
    "files",
    "counts",
    "fit",
    "groups",
    "calls",
    "outliers",
    "references",
    "verdict",
    "report",
    "validation",
    "command",
)

# Loaded on first use, so that the command can answer Ctrl-C before pandas is imported.
_HOMES = {
    "BatchResult": "batchcheck.verdict.result",
    "InputError": "analysis_lib.errors",
    "__version__": "analysis_lib.version",
    "check_batch": "batchcheck.verdict.check",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'batchcheck' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
