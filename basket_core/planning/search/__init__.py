"""The search for designs that meet a type I error and a power."""
