// Talking to the console's server. A browser allows six connections to one server, and Stop must
// always find one free. So the page holds no stream open, and slow requests wait their turn.

const POLL_MS = { busy: 150, idle: 400 };
const PATIENCE_MS = 2000;

class Refusal extends Error {
  constructor({ cause, remedy = "", faults = [] }) {
    super(cause);
    Object.assign(this, { cause, remedy, faults });
  }
}

async function post(address, type, content) {
  let response, body;
  try {
    response = await fetch(`/page/${address}`, { method: "POST", headers: { "Content-Type": type }, body: content });
    if (response.headers.get("Content-Type") === "application/json") body = await response.json();
    else body = response.ok ? await response.blob() : { cause: await response.text() };
  } catch {
    throw new Refusal({ cause: "The console did not answer.", remedy: "See that it still runs." });
  }
  if (!response.ok) throw new Refusal(body);
  return body;
}

/** Gives the action's JSON or file, or throws a Refusal. */
export const call = (action, values = {}) => post(action, "application/json", JSON.stringify(values));

let forms = null;

/** The panels of each form, and the words that go with them. */
export async function vocabulary() {
  forms ??= await call("forms");
  return forms;
}

/** Keeps the file beside the draft's own, and gives what the draft is to call it. */
export async function upload(file, { kind, name }) {
  const { largest_upload } = await vocabulary();
  if (file.size > largest_upload) {
    throw new Refusal({ cause: `${file.name} is too large: the console takes ${largest_upload / 1e6} MB at most.`, remedy: "Save a smaller copy." });
  }
  return post(`upload?${new URLSearchParams({ file: file.name, kind, name: name ?? "" })}`, "application/octet-stream", file);
}

/** Gives a function that starts each piece of work when the one before it has ended. */
export function queue() {
  let last = Promise.resolve();
  return (work) => (last = last.catch(() => {}).then(work));
}

/** Calls `show` for ever with the server's state when there is news, or with null while it is silent. */
export async function watch(show, seen = null) {
  let state = null;
  try {
    const response = await fetch(`/page/state?seen=${seen?.version}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.ok) state = response.status === 204 ? seen : await response.json();
  } catch {
    // `show` reports it
  }
  setTimeout(() => watch(show, state), state?.job?.active ? POLL_MS.busy : POLL_MS.idle);
  if (state === null || state !== seen) show(state);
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
