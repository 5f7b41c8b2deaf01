// Draws a list of fields as the browser's own controls, and sends back what the user does.
// Text is always set as text. Only `markup` is HTML, and the server escapes what goes into it.

const SLIDER_EVERY_MS = 60
const CHUNK_BYTES = 3 * 2 ** 18

function make(tag, className = "", ...children) {
  const element = document.createElement(tag)
  if (className) element.className = className
  element.append(...children)
  return element
}

// Writes only what differs, so that what a user is typing or has selected survives an update.
function write(element, property, value) {
  element.written ??= {}
  if (element.written[property] !== value) element[property] = element.written[property] = value
}

function labelled(className, control) {
  const caption = make("span", "caption")
  const element = make("label", className, caption, control)
  return [element, (field) => write(caption, "textContent", field.label)]
}

function textBox(send) {
  const input = make("input")
  Object.assign(input, { type: "text", spellcheck: false, autocomplete: "off" })
  input.onchange = () => send(input.value)
  input.onblur = () => setTimeout(() => input.matches(":focus") || (input.value = input.written.value), 400)
  return input
}

function chunkOf(file, start) {
  return new Promise((resolve) => {
    const reader = new FileReader()
    reader.onloadend = () => resolve(reader.result?.split(",")[1] ?? "")
    reader.readAsDataURL(file.slice(start, start + CHUNK_BYTES))
  })
}

// Each kind gives an element, and a function that brings it up to date with a field.
const KINDS = {
  text() {
    const element = make("p")
    return [element, (field) => {
      write(element, "textContent", field.value)
      if (field.role) element.setAttribute("role", field.role)
    }]
  },

  markup() {
    const element = make("div")
    return [element, (field) => write(element, "innerHTML", field.value)]
  },

  button(send) {
    const element = make("button")
    element.type = "button"
    element.onclick = () => send(null)
    return [element, (field) => {
      write(element, "textContent", field.label)
      element.disabled = Boolean(field.disabled)
      if (field.pressed != null) element.setAttribute("aria-pressed", field.pressed)
      element.shortcuts = field.shortcuts
    }]
  },

  entry(send) {
    const input = textBox(send)
    const [element, name] = labelled("", input)
    return [element, (field) => (name(field), write(input, "value", field.value))]
  },

  select(send) {
    const select = make("select")
    select.onchange = () => send(select.value)
    const [element, name] = labelled("", select)
    let listed = ""
    return [element, (field) => {
      name(field)
      if (listed !== (listed = JSON.stringify(field.options))) {
        select.replaceChildren(...field.options.map(([value, text]) => new Option(text, value)))
      }
      select.value = field.value
    }]
  },

  toggle(send) {
    const input = make("input")
    input.type = "checkbox"
    input.onchange = () => send(input.checked)
    const [element, name] = labelled("", input)
    return [element, (field) => (name(field), (input.checked = field.value))]
  },

  // A logarithmic slider beside a box for typing. With `stops` it has just those values.
  slider(send) {
    const caption = make("span", "caption")
    const box = textBox(send)
    const range = make("input")
    range.type = "range"
    const beyond = make("span", "beyond")
    const element = make("div", "", make("div", "head", caption, box), make("div", "rail", range, beyond))
    let field, timer, movedAt = 0
    const exponent = (value) => Math.round(20 * Math.log10(value))
    const position = (value) => field.stops ? field.stops.findLastIndex((s) => s <= value * 1.01) : exponent(value)
    const follow = () => {
      if (performance.now() - movedAt < 500) setTimeout(follow, 250) // An echo would fight the hand.
      else range.value = position(field.value)
    }
    range.oninput = () => {
      movedAt = performance.now()
      const value = () => field.stops?.[range.value] ?? Number((10 ** (range.value / 20)).toPrecision(2))
      const release = () => {
        timer = null
        if (range.sent !== value()) range.oninput()
      }
      if (!timer) {
        send((range.sent = value()))
        timer = setTimeout(release, SLIDER_EVERY_MS)
      }
    }
    return [element, (latest) => {
      field = latest
      const [low, high] = field.stops ? [0, field.stops.length - 1] : field.span.map(exponent)
      Object.assign(range, { min: low, max: high })
      write(caption, "textContent", field.label)
      write(box, "value", field.text)
      range.setAttribute("aria-label", field.label)
      range.setAttribute("aria-valuetext", field.text)
      box.setAttribute("aria-label", `${field.label}, typed`)
      beyond.hidden = !field.limit
      if (field.limit) {
        const share = Math.min(1, Math.max(0, (20 * Math.log10(field.limit) - low) / (high - low)))
        beyond.style.setProperty("--share", share)
        beyond.dataset.side = share > 0.55 ? "left" : "right"
        beyond.dataset.text = field.limit_text
      }
      follow()
    }]
  },

  stat() {
    const [value, caption] = [make("b"), make("span", "caption")]
    return [make("div", "", value, caption), (field) => {
      write(value, "textContent", field.value)
      write(caption, "textContent", field.label)
    }]
  },

  progress() {
    const bar = make("progress")
    const [element, name] = labelled("", bar)
    return [element, (field) => {
      name(field)
      if (field.value === null) bar.removeAttribute("value")
      else bar.value = field.value
    }]
  },

  table() {
    const table = make("table")
    const element = make("div", "", table)
    return [element, (field) => table.replaceChildren(...field.value.map((cells, row) =>
      make("tr", "", ...cells.map((text, column) => make(row && column ? "td" : "th", "", text)))))]
  },

  audio() {
    const audio = make("audio")
    audio.controls = true
    const [element, name] = labelled("", audio)
    return [element, (field) => (name(field), write(audio, "src", field.value))]
  },

  // Announces the file, then sends a piece each time the server asks, so nothing queues up.
  file(send) {
    const input = make("input")
    input.type = "file"
    const [element, name] = labelled("", input)
    let file
    input.onchange = () => {
      file = input.files[0]
      if (file) send({ name: file.name, size: file.size })
      input.value = ""
    }
    element.sendFrom = async (start) => send({ data: await chunkOf(file, start) })
    return [element, (field) => (name(field), (input.accept = field.accept))]
  },

  group(_, sender) {
    const element = make("div")
    return [element, (field) => reconcile(element, field.fields, sender)]
  },

  details(_, sender) {
    const [summary, body] = [make("summary"), make("div", "group")]
    return [make("details", "", summary, body), (field) => {
      write(summary, "textContent", field.label)
      reconcile(body, field.fields, sender)
    }]
  },
}

// Elements are kept by key, so focus stays where it is.
function reconcile(parent, fields, sender) {
  const old = parent.parts ?? new Map()
  parent.parts = new Map()
  const elements = fields.map((field, index) => {
    const id = `${field.kind} ${field.key ?? index}`
    const [element, update] = old.get(id) ?? KINDS[field.kind](sender(field.key), sender)
    parent.parts.set(id, [element, update])
    write(element, "className", `${field.kind} ${field.look ?? ""}`)
    write(element, "title", field.tip ?? "")
    if (field.key) element.dataset.key = field.key
    update(field)
    return element
  })
  for (const child of [...parent.children]) if (!elements.includes(child)) child.remove()
  elements.forEach((element, index) => {
    if (parent.children[index] !== element) parent.insertBefore(element, parent.children[index] ?? null)
  })
}

function pressShortcut(root, event) {
  const focused = event.composedPath()[0]
  const typing = focused.matches?.("input[type=text], select, textarea")
  const activates = event.key === " " && focused.matches?.("button, summary, input:not([type=range]), audio")
  if (typing || activates || event.ctrlKey || event.metaKey || event.altKey) return
  const button = [...root.querySelectorAll("button")].find((b) => b.shortcuts?.includes(event.key.toLowerCase()))
  if (button) {
    event.preventDefault()
    button.click()
  }
}

export function render({ model, view }) {
  const root = make("div", `form ${model.look}`)
  const body = make("div", "group")
  // Tooltips need a mouse, so the one for the control in focus is also written out.
  const hint = make("p", "hint")
  root.append(body, hint)
  const showHint = (event) => (hint.textContent = event.target.closest("[title]:not([title=''])")?.title ?? "")
  root.addEventListener("focusin", showHint)
  root.addEventListener("pointerover", showHint)

  const sender = (key) => (value) => model.send_msg({ key, value })
  const draw = () => reconcile(body, JSON.parse(model.fields), sender)
  model.on("fields", draw)
  draw()

  // Plots share their space with forms, and Bokeh can miss a resize that a form causes.
  const watcher = new ResizeObserver(() => requestAnimationFrame(() => root.isConnected && view.root.compute_layout()))
  watcher.observe(root)
  model.on("remove", () => watcher.disconnect())

  let pieces = []
  model.on("msg:custom", (message) => {
    if (message.upload) root.querySelector(`[data-key="${message.upload}"]`).sendFrom(message.start)
    if (message.download) {
      if (message.start === 0) pieces = []
      pieces.push(Uint8Array.from(atob(message.data), (c) => c.charCodeAt(0)))
      if (!message.last) return model.send_msg({ more: true })
      const link = Object.assign(make("a"), { download: message.download })
      link.href = URL.createObjectURL(new Blob(pieces.splice(0)))
      link.click()
      setTimeout(() => URL.revokeObjectURL(link.href), 60000)
    }
  })

  if (model.shortcuts) {
    const listener = (event) => pressShortcut(root, event)
    document.addEventListener("keydown", listener)
    model.on("remove", () => document.removeEventListener("keydown", listener))
  }
  return root
}
