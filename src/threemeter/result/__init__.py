"""From a plan and its levels to the one result that everything presents."""
