"""The version number. It stands alone, so that no module need import the package above it."""

__version__ = "0.2.0"
