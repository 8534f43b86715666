"""The checked trial, its batch of arrays and its Markov chains."""
