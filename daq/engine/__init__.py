"""Carries out a protocol on a rig: acquisition, stored progress, safety and recovery."""
