"""Which sheet, rows and columns hold the trial, and whose each row is."""
