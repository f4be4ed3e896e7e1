"""The Markov chain over sparse loadings."""
