"""Analyse and design basket trials."""
