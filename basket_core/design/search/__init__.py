"""From rates, an error and a power to designs that meet them."""
