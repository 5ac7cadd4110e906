"""The public problem classes. They take what users have, files included, and hold checked problem data."""
