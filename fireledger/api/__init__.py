"""The public Python interface: the only code that joins the loader, the science and the reports."""
