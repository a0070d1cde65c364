"""The public Python interface. It checks arguments and calls the other layers to do the work."""
