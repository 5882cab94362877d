"""Thermal models, and the instruments' command sets in front of them: bytes in, bytes out."""
