"""What channels are for: each role's config, and its logic."""
