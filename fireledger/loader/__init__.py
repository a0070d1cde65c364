"""From files to the database. Start at `loading`; `readers/registry.py` lists the products."""
