// Applies frames of property changes to Bokeh models, and tells the server when it has painted.

const ACK_EVERY_MS = 120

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

export function render({ model, view }) {
  const waiting = new Map() // model id -> the latest value of each changed property
  let received = 0
  let paintBooked = false
  let ackTimer = null
  let retries = 0

  function paint() {
    paintBooked = false
    for (const [id, changes] of waiting) {
      const target = view.model.document?.get_model_by_id(id)
      if (target) {
        target.setv(decode(changes), { sync: false, check_eq: !("data" in changes) })
        waiting.delete(id)
      }
    }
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

  function showAddress() {
    if (model.query !== null) history.replaceState(null, "", location.pathname + model.query)
  }

  model.on("frame", () => {
    const { number, whole, changes } = JSON.parse(model.frame)
    if (!whole && number !== received + 1) model.send_msg({ hello: true })
    received = number
    retries = 0
    for (const [id, values] of Object.entries(changes)) {
      waiting.set(id, { ...waiting.get(id), ...values })
    }
    book()
  })
  model.on("query", showAddress)
  model.on("remove", () => clearTimeout(ackTimer))
  model.send_msg({ hello: true })
  return document.createElement("span")
}
