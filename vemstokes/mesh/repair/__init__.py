"""Check the arrays that users bring, and mend what can be mended."""
