"""A design meeting: the few inputs that people argue about, and an answer that follows them."""
