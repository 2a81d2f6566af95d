"""Example data, styles and the logo, installed as `kfcore_assets`."""
