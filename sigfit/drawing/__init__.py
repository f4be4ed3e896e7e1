"""The canvas, the colours, and the plots that several methods share. Nothing here knows a result."""
