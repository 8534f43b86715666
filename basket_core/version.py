"""The release number, which every result records."""

__version__ = "1.2.0"
