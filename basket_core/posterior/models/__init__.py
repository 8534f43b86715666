"""One borrowing model a file."""
