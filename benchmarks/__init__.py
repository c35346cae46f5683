"""Speed, memory and accuracy, measured beside other tools in one run: `python -m benchmarks`."""
