"""The style and the drawing tools that all figures share."""
