"""Measure a neutron star's hidden superfluid from pulsar timing noise."""
