"""What a grid means: a grid in, a request out."""
