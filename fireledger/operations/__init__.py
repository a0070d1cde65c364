"""Keeping an inventory current: the periodic update, removing files, and the status report."""
