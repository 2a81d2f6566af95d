"""One module for each tab, and the pieces that tabs share."""
