"""Kataegis and smaller clusters of substitutions."""
