"""The placewise command. Nothing else prints."""
