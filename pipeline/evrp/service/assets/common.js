// Users' text reaches a page only through textContent and text nodes, never as markup.
export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

/** Set an element's text, and hide it if there is none. */
export function say(id, text) {
  if ($(id).textContent !== (text || "")) $(id).textContent = text || "";
  $(id).hidden = !text;
}

/** The service writes times in the scheme's own zone, which need not be the browser's. */
export const clock = (time) => (time ? time.slice(11, 16) : "");
export const placeName = (place) => place.station || `${place.lat.toFixed(4)}, ${place.lon.toFixed(4)}`;

/** The service answered, and said no. Any other error means that it was not reached. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export async function request(token, method, path, body, timeoutMs = 12000) {
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const stop = new AbortController();
  setTimeout(() => stop.abort(), timeoutMs);
  const reply = await fetch(`api/${path}`, { method, headers, body: body && JSON.stringify(body), signal: stop.signal });
  if (reply.status >= 500 || reply.status === 408 || reply.status === 429) throw new Error(`status ${reply.status}`);
  // A page from a proxy or a Wi-Fi login is not JSON, and so counts as no answer.
  if (!reply.ok) throw new Refusal(reply.status, (await reply.json()).detail);
  return reply;
}

export async function call(...given) {
  const reply = await request(...given);
  return reply.status === 204 ? null : reply.json();
}

/** Storage that does without, where a browser has none to give. */
export function stored(kind, key) {
  return {
    get() {
      try { return JSON.parse(window[kind].getItem(key)); } catch { return null; }
    },
    set(value) {
      try { window[kind].setItem(key, JSON.stringify(value)); } catch { /* It then lasts as long as the page. */ }
    },
  };
}
