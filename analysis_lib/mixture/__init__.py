"""One group or two? Mixture fits to per-sample scores, and tests between them."""
