"""Count the fragments on each target in BAM and CRAM files.

`find` picks the files, and `header` says what each holds. `scan` unpacks the parts of a file to
which its `index` points, and `fragments` gives each fragment to one of the `targets`. `batch` does
that for every file that `kept` does not have yet, and `losses` accounts for the reads that did not
count. From `header` to `batch`, they need the ``bam`` extra.
"""
