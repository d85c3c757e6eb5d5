"""The model applied to a measured TENG: predictions, advice and fitted losses."""
