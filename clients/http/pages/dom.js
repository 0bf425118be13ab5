// What every page needs. Text enters the document only as text nodes, never as markup.

/**
 * The element of that id, which must exist and be of that kind.
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} kind
 */
export function byId(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`#${id} is no ${kind.name}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @param {...(Node | string)} children
 */
export function make(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** What the server refused; or, with the code "unreachable", that there was no answer. */
export class Refusal extends Error {
  /** @param {{code: string, message: string}} error */
  constructor(error) {
    super(error.message);
    this.code = error.code;
  }
}

/**
 * A GET, or with a body a POST. Throws a Refusal unless it succeeds.
 * @param {string} url
 * @param {object} [body]
 * @param {AbortSignal} [signal]
 */
export async function request(url, body, signal) {
  const headers = {"Content-Type": "application/json"};
  const options = body ? {method: "POST", headers, body: JSON.stringify(body)} : {};
  const response = await fetch(url, {...options, signal, cache: "no-store"}).catch(() => null);
  if (!response) throw new Refusal({code: "unreachable", message: "The server does not answer."});
  if (response.ok) return response;
  const reply = await response.json().catch(() => null);
  throw new Refusal(reply?.error ?? {code: "io", message: response.statusText});
}

/**
 * The same, for a reply in JSON.
 * @param {string} url
 * @param {object} [body]
 * @param {AbortSignal} [signal]
 */
export async function requestJson(url, body, signal) {
  return (await request(url, body, signal)).json();
}
