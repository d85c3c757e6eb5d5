"""What each role must do, as checks that run on real and simulated instruments alike."""
