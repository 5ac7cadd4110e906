"""Methods that prove bounds, by driving an engine or by replacing it."""
