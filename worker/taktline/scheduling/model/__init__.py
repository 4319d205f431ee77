"""The line, what remains of a plan, and how a sequence is timed and scored."""
