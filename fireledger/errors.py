"""The failures that fireledger reports to its users, catchable as one group."""


class FireledgerError(Exception):
    """Anything that went wrong for a reason the message explains."""


class InputError(FireledgerError):
    """A file, an option or an inventory definition cannot be used."""


class DatabaseError(FireledgerError):
    """The database cannot be reached, set up or queried."""
