"""What a shared server needs and a single user does not: its settings, and a queue for heavy jobs."""
