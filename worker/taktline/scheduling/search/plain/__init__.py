"""The search for the shortest sequence on a line that has no terms."""
