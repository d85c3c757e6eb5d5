"""What the tests and the benchmarks share: planted signals, made runs and wired benches."""
