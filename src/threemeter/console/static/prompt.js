// The operator's prompt. It takes keys only on its job's own screen, so that typing elsewhere can
// never confirm that the device has been turned. A question has no default: Enter is not a yes.

import { byId, setText } from "./dom.js";
import { call } from "./server.js";

const SCREEN_OF = { check: "bench", run: "run" };
/** No prompt appears this soon after an answer, so that a doubled key or click cannot skip it. */
const PAUSE_MS = 600;

let shown = null;
let latest = null;
let isPaused = false;

export function showPrompt(state, screen) {
  latest = [state, screen];
  const { job, run } = state;
  const waiting = (!isPaused && job?.prompt) || null;
  const prompt = waiting && SCREEN_OF[job.kind] === screen ? waiting : null;
  byId("waiting").hidden = waiting === null || prompt !== null;
  if (waiting) byId("waiting").querySelector("a").hash = SCREEN_OF[job.kind];
  const isNew = prompt?.id !== shown?.id;
  shown = prompt;
  byId("prompt").hidden = prompt === null;
  for (const section of document.querySelectorAll(".screen")) section.inert = prompt !== null;
  if (prompt === null || !isNew) return;
  const lines = prompt.text.split("\n");
  setText(byId("prompt-text"), lines.pop());
  setText(byId("prompt-detail"), lines.join("\n"));
  setText(byId("prompt-yes").firstElementChild, prompt.question ? "Yes" : "Done");
  setText(byId("prompt-yes").lastElementChild, prompt.question ? "Y" : "Enter");
  byId("prompt-yes").classList.toggle("primary", !prompt.question);
  byId("prompt-no").hidden = !prompt.question;
  byId("prompt-picture").hidden = prompt.question || screen !== "run" || !/^([XYZ],?){2,}$/.test(run.orientations);
  if (document.activeElement !== byId("stop")) byId(prompt.question ? "prompt-text" : "prompt-yes").focus();
}

async function answer(yes) {
  if (shown === null) return;
  const prompt = shown.id;
  isPaused = true;
  showPrompt(...latest);
  // A refusal means that another page was quicker, and the next state shows that.
  await call("answer", { prompt, yes }).catch(() => {});
  setTimeout(() => {
    isPaused = false;
    showPrompt(...latest);
  }, PAUSE_MS);
}

byId("prompt-yes").addEventListener("click", () => answer(true));
byId("prompt-no").addEventListener("click", () => answer(false));
addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  if (shown === null || ![" ", "enter", "y", "n"].includes(key) || event.ctrlKey || event.altKey || event.metaKey) return;
  if (event.repeat) event.preventDefault(); // a key held down answers nothing
  else if (shown.question && "yn".includes(key)) answer(key === "y");
  else if (!shown.question && key === "enter" && !event.target.closest("button, a:not([aria-current])")) answer(true);
});
