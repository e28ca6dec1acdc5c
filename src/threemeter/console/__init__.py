"""The operator's console: a local page that starts jobs, watches them and shows their results."""
