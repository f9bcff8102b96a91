"""One driver for each family of boards, and the table of models."""
