"""The release number, which every result records."""

__version__ = "1.1.0"
