"""Detect hidden heterogeneity in a sequencing batch."""
