"""Finding glitches, and counting the turns across them, before any model is fitted."""
