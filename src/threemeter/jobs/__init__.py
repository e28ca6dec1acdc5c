"""Whole jobs, from the user's files to a run folder. The command line and the page call these."""
