"""The dashboard's entry point: `panel serve dashboard/app.py`."""

from kfcore_dashboard.page import Page

Page().serve()
