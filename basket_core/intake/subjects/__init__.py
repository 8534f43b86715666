"""The subject table, and each patient's follow-up."""
