"""The controls that only the Data page uses."""
