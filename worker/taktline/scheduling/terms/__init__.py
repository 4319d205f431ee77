"""One module for each thing that judges or shapes a sequence, beyond the line's own times."""
