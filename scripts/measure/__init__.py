"""The parts of scripts/results."""
