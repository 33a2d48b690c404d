"""From evidence to a verdict, groups and advice."""
