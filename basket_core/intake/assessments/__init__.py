"""Rows become tumour assessments, with their states and their order."""
