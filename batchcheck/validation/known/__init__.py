"""Confirmed CNVs and confirmed negatives.

`sheet` finds their cells, `wording` reads those, `place` puts them on the panel, and `compare`
holds them against the calls.
"""
