"""dynesty, importance sampling and the search for a best fit. They see only a Problem."""
