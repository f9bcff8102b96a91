"""One plan for every edit of roles, whether it is typed, imported or a move."""
