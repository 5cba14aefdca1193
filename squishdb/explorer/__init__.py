"""`squishdb serve`: a route reads an address, asks a selection, and renders."""
