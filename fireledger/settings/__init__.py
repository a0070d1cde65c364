"""What users choose: an inventory's definition, the methods that it can name, and the commands' options."""
