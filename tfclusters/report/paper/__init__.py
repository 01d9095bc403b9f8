"""The results of Sylvestre (2002), recomputed with this package and set beside the printed ones."""
