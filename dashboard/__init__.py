"""The Panel dashboard, installed as `kfcore_dashboard`."""
