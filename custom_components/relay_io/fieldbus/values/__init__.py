"""Values as people type them, and the types of settings."""
