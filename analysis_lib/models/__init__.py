"""What each CNV model assumes, and how to simulate from it."""
