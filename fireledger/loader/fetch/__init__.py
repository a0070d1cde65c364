"""Getting files from NASA. Nothing here touches the database."""
