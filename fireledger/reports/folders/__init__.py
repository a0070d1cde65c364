"""Write outputs safely into a folder shared with users' files, other outputs and other commands."""
