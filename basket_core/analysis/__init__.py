"""A trial and its settings become a result, with its cautions and its robustness."""
