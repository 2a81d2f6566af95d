// Short cuts through private parts of Bokeh's redraw. The page looks the same without them, but is
// slower. Each is taken only if the part is as expected; `kfcore.shortcuts` lists those that were.
{
  kfcore.shortcuts = []
  function shortcut(module, name, method, expected, replace) {
    let prototype
    try {
      prototype = Bokeh.require(module)[name].prototype
    } catch (error) {
      return console.info(`kfcore leaves ${name} to Bokeh: ${error}`)
    }
    const own = prototype[method]
    if (typeof own != "function" || !expected.test(own.toString()))
      return console.info(`kfcore leaves ${name} to Bokeh: ${method} has changed`)
    prototype[method] = replace(own)
    kfcore.shortcuts.push(method)
  }

  // Each painted line or label asks for a CSS override, which makes the browser restyle. We set none.
  shortcut("core/visuals/visual", "VisualProperties", "_get_css_value", /getPropertyValue/, () => () => "")

  // A y axis whose labels change width has every plot beside it laid out and painted again. While
  // the labels fit in the plot's border, let the axis claim the whole of it.
  shortcut("models/axes/axis", "AxisView", "get_size", /height/, own => function (...given) {
    const size = own.apply(this, given), border = this.plot_view?.model?.min_border_left
    const fits = this.panel?.side == "left" && size?.height > 0 && size.height < border
    return fits ? {...size, height: border} : size
  })
}
