"""The text, tables and figures of a report, one kind of result a file."""
