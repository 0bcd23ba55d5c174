"""From bytes to columns of text and numbers. Nothing here knows what a column means."""
