// Applies frames of property changes to Bokeh models, and tells the server when it has painted.

const ACK_EVERY_MS = 700

function decode(value) {
  if (value === null || typeof value !== "object") return value
  if (Array.isArray(value)) return value.map(decode)
  if (typeof value.f32 === "string") {
    const text = atob(value.f32)
    const bytes = new Uint8Array(text.length)
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
    return new Float32Array(bytes.buffer)
  }
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, decode(item)]))
}

// At every paint Bokeh rewrites a stylesheet for each renderer, and the restyling that follows is
// half the cost of a frame. Most are unchanged, and nothing here is anchored to a glyph's box.
// Both shortcuts do nothing if Bokeh stops working this way.
function spareRestyling(view) {
  for (const part of view.root.views.all_views()) {
    if (part.model.type == "GlyphRenderer") part.update_position = () => {}
  }
  const kind = view.parent_style && Object.getPrototypeOf(view.parent_style)
  if (!kind?._update || kind.skipsUnchanged) return
  const update = kind._update
  kind.skipsUnchanged = true
  kind._update = function (css) {
    if (this.el?.textContent !== css) update.call(this, css)
  }
}

export function render({ model, view }) {
  const known = new Set()
  const waiting = new Map() // model id -> the latest value of each changed property
  let received = 0
  let paintBooked = false
  let ackTimer = null
  let retries = 0

  function paint() {
    paintBooked = false
    let fresh = false
    for (const [id, changes] of waiting) {
      const target = view.model.document?.get_model_by_id(id)
      if (target) {
        target.setv(decode(changes), { sync: false, check_eq: !("data" in changes) })
        waiting.delete(id)
        if (!known.has(id)) fresh = known.add(id)
      }
    }
    if (fresh) setTimeout(() => spareRestyling(view), 300)
    // A new plot can arrive just after its first frame.
    if (waiting.size && retries++ < 50) setTimeout(book, 100)
    else waiting.clear()
    ackTimer ??= setTimeout(() => {
      ackTimer = null
      model.send_msg({ painted: received })
    }, ACK_EVERY_MS)
  }

  function book() {
    if (!paintBooked) requestAnimationFrame(paint) // never, in a hidden tab: the server then rests
    paintBooked = true
  }

  model.on("msg:custom", (frame) => {
    const { number, whole, changes: { address, ...changes } } = JSON.parse(frame)
    if (address) history.replaceState(null, "", location.pathname + address.query)
    if (!whole && number !== received + 1) model.send_msg({ hello: true })
    received = number
    retries = 0
    for (const [id, values] of Object.entries(changes)) {
      waiting.set(id, { ...waiting.get(id), ...values })
    }
    book()
  })
  model.on("remove", () => clearTimeout(ackTimer))
  model.send_msg({ hello: true })
  return document.createElement("span")
}
