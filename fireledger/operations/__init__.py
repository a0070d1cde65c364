"""Keeping an inventory current: the periodic job, removing files, and what needs attention."""
