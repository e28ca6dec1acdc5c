"""What users write: the plan, the chamber file and the lab's settings."""
