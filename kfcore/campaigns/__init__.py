"""Many fits at once: injections and surveys."""
