"""A model, a data set and further terms, made into a Problem."""
