"""Procedures for a DSC. Their analysers are imported only where they run, since they need numpy."""
