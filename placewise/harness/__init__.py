"""The benchmark harness: studies of many isolated runs, kept in a store that resumes."""
