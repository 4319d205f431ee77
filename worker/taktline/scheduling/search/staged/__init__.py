"""The search on a line with terms: one aim after another, each term pricing the moves for itself."""
