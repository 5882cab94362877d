"""Analysing a stored run again."""
