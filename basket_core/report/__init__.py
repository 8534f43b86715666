"""Results become HTML, Excel, CSV and JSON."""
