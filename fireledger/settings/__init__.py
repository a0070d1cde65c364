"""What users choose: an inventory, the methods that it can name, and the options of commands."""
