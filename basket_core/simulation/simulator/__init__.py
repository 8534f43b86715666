"""Simulated patients, and the chunks of trials in which they are analysed."""
