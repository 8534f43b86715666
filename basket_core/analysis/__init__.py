"""A trial and its settings become a result, with its warnings and its robustness."""
