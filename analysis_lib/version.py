"""The version that all three packages share."""

__version__ = "1.2.0"
