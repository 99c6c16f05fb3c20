// The websocket to the dashboard; dashboard/messages.py describes what travels on it.

const DEAD_AFTER_MS = 8000; // the server sends a pulse each second
const RETRY_MS = 1000;

function parseLines(text) {
  const values = [];
  for (const line of text.split("\n")) {
    try {
      values.push(JSON.parse(line));
    } catch {
      // A line that was damaged on disk must not hide the rest of the night.
    }
  }
  return values;
}

export class Link {
  #socket;
  #heardAt = 0;
  #handlers;

  /** `handlers` has `open()`, `close()`, `message(envelope, records)` and `signal(arrayBuffer)`. */
  constructor(handlers) {
    this.#handlers = handlers;
    this.#connect();
    // A pulled cable closes nothing.
    setInterval(() => this.#socket && performance.now() - this.#heardAt > DEAD_AFTER_MS && this.#drop(), RETRY_MS);
  }

  /** False when there is no connection. */
  send(request) {
    const isOpen = this.#socket?.readyState === WebSocket.OPEN;
    if (isOpen) this.#socket.send(JSON.stringify(request));
    return isOpen;
  }

  #connect() {
    const socket = new WebSocket(new URL("ws", location.href.replace(/^http/, "ws")));
    this.#socket = socket;
    this.#heardAt = performance.now();
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.#handlers.open();
    socket.onclose = () => this.#drop();
    socket.onmessage = ({ data }) => {
      this.#heardAt = performance.now();
      if (typeof data !== "string") return this.#handlers.signal(data);
      const values = parseLines(data);
      this.#handlers.message(values.shift(), values);
    };
  }

  #drop() {
    this.#socket.onclose = this.#socket.onmessage = this.#socket.onopen = null;
    this.#socket.close();
    this.#socket = null;
    this.#handlers.close();
    setTimeout(() => this.#connect(), RETRY_MS);
  }
}
