"""Takes over the hubs of core's `modbus`, with their entities."""
