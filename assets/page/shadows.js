// Bokeh puts each control and plot in a shadow root, which the page's own styles and queries cannot
// enter. This finds every one as it appears, gives it shadows.css, and reports its changes.
{
  const sheet = new CSSStyleSheet()
  sheet.replaceSync(kfcore.shadowCss)
  const known = new WeakSet(), changed = new Set()
  // Each is called with a shadow root that is new or has changed.
  kfcore.watchers = []

  function report() {
    for (const root of changed)
      if (root.host.isConnected) kfcore.watchers.forEach(watcher => watcher(root))
    changed.clear()
  }

  function note(root) {
    if (root instanceof ShadowRoot && !changed.has(root) && changed.add(root).size == 1)
      requestAnimationFrame(() => setTimeout(report))
  }

  function enter(element) {
    const root = element.shadowRoot
    if (root && !known.has(root)) {
      known.add(root)
      root.adoptedStyleSheets = [...root.adoptedStyleSheets, sheet]
      const attributeFilter = ["class", "disabled"]
      observer.observe(root, {childList: true, subtree: true, attributeFilter})
    }
    if (root) note(root)
    for (const child of [...element.children, ...root?.children ?? []]) enter(child)
  }

  const observer = new MutationObserver(records => {
    for (const {target, addedNodes} of records) {
      note(target.getRootNode())
      for (const node of addedNodes) if (node instanceof Element) enter(node)
    }
  })
  observer.observe(document.body, {childList: true, subtree: true})
}
