"""Charts, and how they are drawn. Matplotlib loads with `draw` alone."""
