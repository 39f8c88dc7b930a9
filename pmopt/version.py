"""The version, apart from the public names so that every layer can import it."""

__version__ = "1.4.0"
