// Frames: changes to the properties of Bokeh models, by the model's id.

function decode(value) {
  if (value === null || typeof value !== "object") return value
  if (Array.isArray(value)) return value.map(decode)
  if (typeof value.f32 === "string") return new Float32Array(fromBase64(value.f32).buffer)
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, decode(item)]))
}

function fromBase64(base64) {
  const text = atob(base64)
  const bytes = new Uint8Array(text.length)
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
  return bytes
}

// Adds a frame to a Map that holds the latest value of each changed property.
function merge(latest, changes) {
  for (const [id, values] of Object.entries(changes)) latest.set(id, { ...latest.get(id), ...values })
}

// Takes from the Map what it can apply. Python is not told, since it sent the changes.
function applyTo(bokehDocument, latest) {
  for (const [id, changes] of latest) {
    const target = bokehDocument?.get_model_by_id(id)
    if (target) {
      target.setv(decode(changes), { sync: false, check_eq: !("data" in changes) })
      latest.delete(id)
    }
  }
}
