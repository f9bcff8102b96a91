"""One line: its link, its schedule, and the one request that is on it."""
