"""Run the benchmarks, or those named: ``make benchmark FLAGS="bootstrap scale"``."""

import importlib
import sys

NAMES = (
    "bootstrap",
    "evidence",
    "pattern",
    "study",
    "scale",
    "validation",
    "counting",
    "startup",
    "cnvkit",
    "exomedepth",
)

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(NAMES):
        sys.exit(f"Choose from {', '.join(NAMES)}.")
    for name in sys.argv[1:] or NAMES:
        importlib.import_module(f"benchmarks.{name}").main()
