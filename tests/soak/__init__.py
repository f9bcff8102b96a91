"""Random commands, input changes, reloads and faults, checked against the boards."""
