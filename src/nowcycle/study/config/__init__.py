"""What a study says: its config, its sources and the series that it derives from them."""
