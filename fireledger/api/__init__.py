"""The public Python interface. It checks arguments and joins the layers: no SQL, no science."""
