"""Simulated patients, their interim looks, and the chunks and workers that run them."""
