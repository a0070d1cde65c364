"""Keeping an inventory current: the periodic job, and what an operator should look into."""
