"""The engines, their registry and the process that runs them. Nothing else imports an engine."""
