"""How clients reach simulated instruments, in process or served, and the SCPI they share."""
