"""Run the command as ``python -m analysis_lib``."""

from analysis_lib.cli import main

raise SystemExit(main())
