"""The one physical state behind all simulated instruments. It knows no protocol."""
