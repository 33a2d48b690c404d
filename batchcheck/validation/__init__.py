"""Measure the check on a laboratory's own batch.

`plan` places CNVs on the `targets`, `spikes` makes them from the reads, and `study` checks each
spiked batch. `scoring` says what was found, and `shares` how often. `known`, `replicates` and
`unspiked` read the batch as it was sequenced. `summary`, `outputs` and `folder` present it all.
"""
