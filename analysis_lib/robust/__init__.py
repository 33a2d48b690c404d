"""The paper's idea, mended to hold for any model's scores: strays, skew, a baseline and drift."""
