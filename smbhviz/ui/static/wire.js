// Paints the frames that Python sends, and tells it when it has.

const HELLO_EVERY_MS = 2000

// The outermost box of the views that this wire animates.
function screenOf(element) {
  return element.getRootNode().host?.getRootNode().host
}

// Panel's bare page has no such tag, so a phone would shrink a desktop's layout.
function fitPageToDevice() {
  const content = "width=device-width, initial-scale=1"
  document.head.append(Object.assign(document.createElement("meta"), { name: "viewport", content }))
}

export function render({ model, view }) {
  const element = document.createElement("div")
  const send = (message) => model.send_msg(message)
  const connection = model.served ? watchConnection(model, send) : null
  const picture = model.picture ? keepPicture(model.picture, () => screenOf(element), send) : null
  const waiting = new Map()
  let received = 0
  let paintBooked = false
  let asked = false
  let retries = 0

  function paint() {
    paintBooked = false
    const behind = waiting.size > 0
    applyTo(model.document, waiting)
    // A new plot can arrive just after its first frame.
    if (waiting.size && retries++ < 50) setTimeout(book, 100)
    else {
      waiting.clear()
      if (behind) book() // Frames are then merged until BokehJS has painted this one.
    }
    if (asked) answer()
  }

  function answer() {
    asked = false
    send({ painted: received })
    spareRestyling(view)
  }

  function book() {
    if (!paintBooked) requestAnimationFrame(paint) // never, in a hidden tab: Python then rests
    paintBooked = true
  }

  listen(model, (message) => {
    const { number, whole, changes, query, asks } = JSON.parse(message)
    connection?.heard()
    if (!number) return
    if (query) history.replaceState(null, "", location.pathname + query)
    if (!whole && number !== received + 1) send({ hello: true })
    received = number
    asked ||= asks
    retries = 0
    merge(waiting, changes)
    // BokehJS waits for the next refresh too, so a frame that finds the page idle skips one wait.
    if (!paintBooked) applyTo(model.document, waiting)
    book()
    picture?.changed()
  })

  // An ipywidgets view starts to listen only after it has rendered, so a greeting can be lost.
  let greetings = 0
  const calm = matchMedia("(prefers-reduced-motion: reduce)").matches
  const greet = () => received || greetings++ > 30 || send({ hello: true, calm })
  const greeter = setInterval(greet, HELLO_EVERY_MS)
  const stopHints = showHints(() => screenOf(element), model.shortcuts, (key) => send({ key }))
  const stopFitting = keepPlotsFitted(model, () => screenOf(element))
  model.on("remove", () => {
    stopFitting()
    clearInterval(greeter)
    stopHints()
    connection?.stop()
    picture?.stop()
  })
  if (model.shortcuts.length) fitPageToDevice()
  merge(waiting, JSON.parse(model.first))
  book()
  setTimeout(greet)
  return element
}
