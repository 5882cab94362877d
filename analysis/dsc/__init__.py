"""Differential scanning calorimetry."""
