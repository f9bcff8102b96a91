"""The ports on which other integrations reach their devices through our line."""
