"""The guided lessons of the Identifiability tab."""
