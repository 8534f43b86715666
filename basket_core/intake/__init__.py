"""A user's file becomes a trial."""
