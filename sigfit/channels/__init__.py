"""The schemes that sort mutations into channels: their labels, spellings, order and contexts."""
