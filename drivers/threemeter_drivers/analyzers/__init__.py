"""One engine for every spectrum analyzer, with each dialect as a data file."""
