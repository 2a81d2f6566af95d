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

  // Bokeh reads computed styles all through a paint, so each style sheet that it touches on the way
  // makes the browser restyle. Most are rewritten with the same text.
  shortcut("core/dom", "InlineStyleSheet", "_update", /textContent/, own => function (css) {
    if (css !== this.el.textContent) own.call(this, css)
  })

  // The rest move an empty box round each glyph, which matters only to what is attached to it.
  shortcut("models/renderers/glyph_renderer", "GlyphRendererView", "update_position", /bbox/,
    own => function () {
      if (this.model.elements?.length || this.model.context_menu) own.call(this)
    })

  // A y axis whose labels change width has every plot beside it laid out and painted again. While
  // the labels fit in the plot's border, let the axis claim the whole of it.
  shortcut("models/axes/axis", "AxisView", "get_size", /height/, own => function (...given) {
    const size = own.apply(this, given), border = this.plot_view?.model?.min_border_left
    const fits = this.panel?.side == "left" && size?.height > 0 && size.height < border
    return fits ? {...size, height: border} : size
  })
}
