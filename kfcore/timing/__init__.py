"""From files to TOAs, and from those to windows and cuts."""
