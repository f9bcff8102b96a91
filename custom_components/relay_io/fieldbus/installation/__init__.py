"""The boards and roles of one bus, and the way from one configuration to the next."""
