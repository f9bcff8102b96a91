"""One board's polls, values and health."""
