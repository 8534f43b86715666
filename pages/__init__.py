"""One page a file. A page gathers settings, calls the core and shows the result."""
