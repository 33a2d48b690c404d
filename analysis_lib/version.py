"""The version that all three packages share."""

__version__ = "1.4.0"
