"""Rules that decide which baskets may borrow from each other."""
