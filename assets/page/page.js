// What the page does without the server: the theme, the drawers, and noticing that it has gone.
{
  const page = document.getElementById("page")

  const toggle = document.getElementById("theme"), root = document.documentElement
  const system = matchMedia("(prefers-color-scheme: dark)")
  const systemTheme = () => system.matches ? "dark" : "light"
  function wear(theme) {
    root.dataset.theme = theme
    toggle.ariaPressed = theme == "dark"
  }
  function follow() {
    wear(document.cookie.match(/(?:^|; )kfcore_theme=(dark|light)/)?.[1] ?? systemTheme())
  }
  kfcore.keep = pair => document.cookie = `${pair}; path=/; max-age=31536000; samesite=lax`
  toggle.onclick = () => {
    const theme = root.dataset.theme == "dark" ? "light" : "dark"
    // To choose the system's theme is to follow the system again.
    kfcore.keep(`kfcore_theme=${theme == systemTheme() ? "system" : theme}`)
    wear(theme)
  }
  system.onchange = follow
  follow()

  for (const drawer of document.querySelectorAll(".drawer"))
    drawer.onclick = () => drawer.ariaExpanded = drawer.ariaExpanded != "true"

  // A network that fails closes no socket, so silence counts too.
  const SILENCE_MS = 20000
  const banner = document.getElementById("gone")
  let timer, address
  function setGone(lead) {
    page.classList.toggle("gone", Boolean(lead))
    for (const holder of page.querySelectorAll("[data-root-id]")) holder.inert = Boolean(lead)
    banner.replaceChildren()
    if (!lead) return
    banner.append(document.getElementById("gone-words").content.cloneNode(true))
    banner.querySelector("b").textContent = lead
    banner.querySelector("button").onclick = () => location.reload()
  }
  kfcore.lost = () => {
    clearTimeout(timer)
    setGone("The connection to the server is lost.")
  }
  kfcore.heard = (tab, query) => {
    clearTimeout(timer)
    timer = setTimeout(setGone, SILENCE_MS, "The server is not answering.")
    if (page.classList.contains("gone")) setGone(null)
    if (page.dataset.tab != tab) {
      page.dataset.tab = tab
      page.querySelector("main").scrollTop = 0
    }
    if (address !== query) history.replaceState(null, "", location.pathname + (address = query))
  }
}
