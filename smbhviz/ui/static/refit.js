// BokehJS lays a plot out again when a model changes, but not when text beside it takes more room.
// So when a plot's box changes size, this changes the size of the wire's own, which nobody sees.

function keepPlotsFitted(model, screen) {
  const watched = new WeakSet()
  const observer = new ResizeObserver((entries) => {
    const outgrown = entries.filter(({ target, contentRect: { width, height } }) => {
      const canvas = target.shadowRoot.querySelector(".bk-Canvas")?.shadowRoot.querySelector("canvas").getBoundingClientRect()
      return height && canvas && Math.abs(canvas.width - width) + Math.abs(canvas.height - height) > 2
    })
    if (outgrown.length) requestAnimationFrame(() => (model.width = 1 - model.width))
  })
  const finder = setInterval(() => {
    for (const element of screen() ? descendants(screen()) : []) {
      if (element.matches(".bk-Figure") && !watched.has(element)) {
        watched.add(element)
        observer.observe(element)
      }
    }
  }, 300)
  return () => {
    observer.disconnect()
    clearInterval(finder)
  }
}
