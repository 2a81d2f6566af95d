// Gives each kind of control the name, the state and the keys that Bokeh leaves out.
{
  function set(element, attributes) {
    for (const [name, value] of Object.entries(attributes))
      if ((value ?? "") === "") element.removeAttribute(name)
      else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value)
  }

  // The label and the help that widgets.described wrote into a control's style.
  const texts = new WeakMap()
  function told(host) {
    if (!texts.has(host)) {
      const style = getComputedStyle(host)
      const read = name => style.getPropertyValue(name).trim().slice(1, -1).replace(/\\(.)/g, "$1")
      texts.set(host, {label: read("--label"), help: read("--help")})
    }
    return texts.get(host)
  }

  const modelOf = host => Bokeh.index.query_one(view => view.el === host)?.model
  const unescaped = html => new DOMParser().parseFromString(html, "text/html").body.textContent

  // What scrolls must be reachable by the keys that scroll it.
  const overflows = new ResizeObserver(entries => {
    for (const {target} of entries)
      set(target, {tabindex: target.scrollWidth > target.clientWidth ? 0 : null})
  })

  function tableKeys(event) {
    const table = event.currentTarget
    // The table would have Tab walk through every cell, and the arrows wait for a click.
    if (event.key == "Tab") event.stopPropagation()
    else if (event.key.startsWith("Arrow") && !table.querySelector(".slick-cell.active"))
      (table.querySelector(".slick-cell.selected") ?? table.querySelector(".slick-cell"))?.click()
  }

  const rules = {
    "input, select, textarea"(field, {host}) {
      const {label, help} = told(host), shown = field.labels?.[0]
      const beside = field.type == "checkbox" && field.nextElementSibling?.textContent
      const name = beside || label || field.placeholder || help
      const tip = host.shadowRoot.querySelector(".bk-description")?.title
      set(field, {"aria-label": shown?.textContent ? null : name, "aria-description": help || tip})
    },
    ".bk-spin-btn"(arrow) {
      // The arrow keys do the same in the field itself.
      set(arrow, {tabindex: -1, "aria-hidden": true})
    },
    ".bk-btn"(button, {host}) {
      const {label, help} = told(host), group = button.parentElement
      const [, arrow, words] = button.textContent.match(/^([▸▾]) (.*)/) ?? []
      if (arrow) set(button, {"aria-label": words, "aria-expanded": arrow == "▾"})
      if (host.matches("[class*=ButtonGroup]")) {
        set(group, {role: "group", "aria-label": label || help, "aria-description": label && help})
        set(button, {"aria-pressed": button.matches(".bk-active")})
      } else set(button, {"aria-description": help})
    },
    ".noUi-handle"(handle, root) {
      const {label, help} = told(root.host), title = root.querySelector(".bk-slider-title")
      const name = title?.firstChild?.nodeValue?.replace(/: $/, "") || label || help
      const values = title?.querySelector(".bk-slider-value")?.textContent.split(" .. ")
      const index = handle.dataset.handle, paired = root.querySelector(".noUi-handle-upper")
      set(handle, {
        "aria-label": paired ? `${name}, ${["lower", "upper"][index]} end` : name,
        "aria-valuetext": values?.[index] ?? handle.ariaValueNow,
        "aria-description": help,
        "aria-disabled": handle.closest("[disabled]") && true,
      })
    },
    "[class*=bk-][class*=Button][title][tabindex]"(tool) {
      const pressed = tool.matches(".bk-OnOffButton") ? tool.matches(".bk-active") : null
      set(tool, {role: "button", "aria-label": tool.title, "aria-pressed": pressed})
    },
    ".bk-Canvas"(canvas, {host}) {
      const title = modelOf(host)?.title?.text
      const picture = canvas.shadowRoot?.querySelector("canvas")
      const name = typeof title == "string" && title ? `Plot: ${title}` : "Plots"
      if (picture) set(picture, {role: "img", "aria-label": name})
    },
    "mjx-container > svg:not([aria-label])"(formula, root) {
      // A formula is drawn as a picture, so its TeX is read in its place.
      const tex = unescaped(modelOf(root.host)?.text ?? "").match(/\\\(.*?\\\)|\\\[.*?\\\]|\$\$.*?\$\$/gs)
      const index = [...root.querySelectorAll("mjx-container > svg")].indexOf(formula)
      set(formula, {"aria-label": tex?.[index]?.slice(2, -2) ?? "Formula"})
    },
    ".bk-data-table"(table, {host}) {
      const name = told(host).label || "Table", [sink, ...others] = table.querySelectorAll(":scope > [tabindex]:empty")
      // Bokeh 3.10 calls the whole table a grid, which may not hold the buttons that sort it.
      for (const part of [table, ...table.querySelectorAll(".slick-header-columns")]) set(part, {role: null})
      for (const body of table.querySelectorAll(".grid-canvas:has(.slick-row)"))
        set(body, {role: "grid", "aria-label": name})
      const headings = table.querySelectorAll(".slick-header-column")
      for (const row of table.querySelectorAll(".slick-row")) {
        set(row, {role: "row", "aria-selected": Boolean(row.querySelector(".selected"))})
        for (const cell of row.children) {
          const heading = headings[cell.className.match(/\bl(\d+)/)?.[1]]
          set(cell, {role: "gridcell", "aria-description": heading?.textContent})
        }
      }
      // The table takes keys through unseen elements.
      for (const each of sink ? [sink, ...others] : []) {
        const row = table.querySelector(".slick-row:has(.selected)")
        const chosen = [...row?.children ?? []].map(cell => cell.textContent).join(", ")
        const words = `${name}: the arrow keys choose a row. ${chosen}`
        set(each, {role: "application", "aria-label": words, tabindex: each === sink ? 0 : -1})
      }
      table.addEventListener("keydown", tableKeys, true)
    },
    ".slick-header-column"(heading) {
      const way = ["asc", "desc"].find(way => heading.querySelector(`.slick-sort-indicator-${way}`))
      const name = way ? `Sorted by ${heading.textContent}, ${way}ending` : `Sort by ${heading.textContent}`
      set(heading, {tabindex: 0, role: "button", "aria-label": name})
      heading.onkeydown = event => {
        if (!["Enter", " "].includes(event.key)) return
        event.preventDefault()
        heading.click()
      }
    },
    ".wide": box => overflows.observe(box),
  }

  // Bokeh rebuilds a control when its label or options change, which would drop the keyboard's place.
  const FOCUSABLE = "button, input, select, [tabindex]"
  let place = null
  function remember() {
    let element = document.activeElement
    while (element?.shadowRoot?.activeElement) element = element.shadowRoot.activeElement
    const root = element?.getRootNode()
    if (element === place?.element || element === document.body) return
    place?.root.host.removeAttribute("data-keyboard")
    place = root instanceof ShadowRoot
      ? {element, root, index: [...root.querySelectorAll(FOCUSABLE)].indexOf(element)} : null
    // This shows the control's help, as hovering does.
    place?.root.host.toggleAttribute("data-keyboard", element.matches(":focus-visible"))
  }
  // Focus that moves inside one of Bokeh's roots is not announced outside it, so watch the keys.
  for (const type of ["focusin", "keydown", "keyup"]) addEventListener(type, remember, true)
  addEventListener("pointerdown", () => {
    place?.root.host.removeAttribute("data-keyboard")
    place = null
  }, true)

  kfcore.watchers.push(root => {
    for (const [selector, rule] of Object.entries(rules))
      for (const element of root.querySelectorAll(selector)) rule(element, root)
    if (place?.root === root && !place.element.isConnected && document.activeElement === document.body)
      root.querySelectorAll(FOCUSABLE)[place.index]?.focus({preventScroll: true})
  })
}
