"""Arrays in, results with uncertainties out. Nothing here knows an instrument or an event loop."""
