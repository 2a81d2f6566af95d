// Two short cuts through Bokeh's redraw. The page looks the same without them, but is slower.

// Each painted line or label asks for a CSS override, which makes the browser restyle. We set none.
Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""

// A y axis whose labels change width has every plot beside it laid out and painted again. While
// the labels fit in the plot's border, let the axis claim the whole of it.
{
  const axis = Bokeh.require("models/axes/axis").AxisView.prototype
  const measure = axis.get_size
  axis.get_size = function () {
    const size = measure.call(this)
    if (size.height > 0 && this.panel.side == "left")
      size.height = Math.max(size.height, this.plot_view.model.min_border_left ?? 0)
    return size
  }
}
