"""The checked trial, who responded in it, its batch of arrays and its Markov chains."""
