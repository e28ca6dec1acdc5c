// Talking to the console's server. The page asks for the state again and again, and holds no
// stream open: a browser allows six connections to one server, and Stop must always find one free.

const POLL_MS = 150;
const PATIENCE_MS = 2000;

export class Refusal extends Error {
  constructor({ cause, remedy = "", faults = [] }) {
    super(cause);
    Object.assign(this, { cause, remedy, faults });
  }
}

/** Gives the action's JSON or file, or throws a Refusal. */
export async function call(action, values = {}) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" } };
  let response, body;
  try {
    response = await fetch(`/page/${action}`, { ...request, body: JSON.stringify(values) });
    if (response.headers.get("Content-Type") === "application/json") body = await response.json();
    else body = response.ok ? await response.blob() : { cause: await response.text() };
  } catch {
    throw new Refusal({ cause: "The console did not answer.", remedy: "See that it still runs." });
  }
  if (!response.ok) throw new Refusal(body);
  return body;
}

/** Calls `show` for ever with the server's state, or with null while there is none. */
export async function watch(show) {
  let state = null;
  try {
    const response = await fetch("/page/state", { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.ok) state = await response.json();
  } catch {
    // `show` reports it
  }
  setTimeout(() => watch(show), POLL_MS);
  show(state);
}

/** Wraps `request` so that an answer which a later call has overtaken is dropped. */
export function latestOnly(request, succeed, fail) {
  let calls = 0;
  return async (...values) => {
    const own = ++calls;
    const outcome = await request(...values).then(
      (answer) => () => succeed(answer),
      (error) => () => fail(error),
    );
    if (own === calls) outcome();
  };
}
