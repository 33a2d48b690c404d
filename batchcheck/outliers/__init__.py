"""Judge each sample by its evidence and its calls, and say what is wrong with an outlier."""
