"""Small general-purpose helpers, with no fire science in them."""
