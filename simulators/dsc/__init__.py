"""A heat-flux DSC, and the controllers in front of it."""
