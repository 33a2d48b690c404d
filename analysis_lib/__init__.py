"""Detect hidden heterogeneity in a sequencing batch."""

from analysis_lib.mixture.bootstrap import mixture_test

__all__ = ["mixture_test"]
