"""The count model, on arrays: the sampler, its summaries, and the search for signatures."""
