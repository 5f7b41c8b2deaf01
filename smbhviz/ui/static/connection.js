// Says so when the server stops answering. Dropped Wi-Fi closes nothing, so silence is the test.

const QUIET_MS = 4000 // before the server is asked for a word
const PATIENCE_MS = 6000 // for its answer

function watchConnection(model, send) {
  const banner = document.createElement("div")
  const reload = Object.assign(document.createElement("button"), { onclick: () => location.reload() })
  const words = document.createElement("span")
  reload.textContent = model.shortcuts.length ? "Reload with the same settings" : "Reload"
  reload.style.cssText = "font: inherit; margin-left: 1em; padding: 0.2em 0.8em; cursor: pointer"
  banner.style.cssText = `position: fixed; inset: 0 0 auto; z-index: 1000; padding: 0.6em 1em;
    text-align: center; font: 16px system-ui, sans-serif; color: #fff; background: #a84400`
  banner.setAttribute("role", "alert")
  banner.dataset.key = "connection"
  banner.append(words, reload)

  let heardAt = performance.now()
  let askedAt = null
  let closed = false
  function say(text) {
    words.textContent = text
    if (!document.querySelector("[data-key=connection]")) document.body.append(banner)
  }
  const timer = setInterval(() => {
    const now = performance.now()
    if (closed || document.hidden) return
    if (askedAt === null && now - heardAt > QUIET_MS) {
      askedAt = now
      send({ ping: true })
    } else if (askedAt !== null && now - askedAt > PATIENCE_MS) {
      say("The server is not answering. The page will carry on if it does.")
    }
  }, 1000)
  model.document?.on_event("connection_lost", () => {
    closed = true
    say("The connection to the server was lost.")
  })
  return {
    heard() {
      heardAt = performance.now()
      askedAt = null
      closed = false
      banner.remove()
    },
    stop: () => clearInterval(timer),
  }
}
