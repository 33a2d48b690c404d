"""Estimators of a sample's log evidence under each CNV model."""
