"""Interactive figures. Each is described once, as charts, and `render` draws those in HoloViews."""
