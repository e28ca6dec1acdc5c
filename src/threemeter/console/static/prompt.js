// The operator's prompt. It takes Enter only on its job's own screen, so that typing elsewhere
// can never confirm that the device has been turned.

import { byId, setText } from "./dom.js";
import { call } from "./server.js";

const SCREEN_OF = { check: "bench", run: "run" };

let shown = null;

export function showPrompt(job, screen) {
  const waiting = job?.prompt ?? null;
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
  byId("prompt-no").hidden = !prompt.question;
  if (document.activeElement !== byId("stop")) byId("prompt-yes").focus();
}

function answer(yes) {
  // A refusal means that another page was quicker, and the next state shows that.
  if (shown) call("answer", { prompt: shown.id, yes }).catch(() => {});
}

byId("prompt-yes").addEventListener("click", () => answer(true));
byId("prompt-no").addEventListener("click", () => answer(false));
addEventListener("keydown", (event) => {
  if (shown === null || ![" ", "Enter"].includes(event.key)) return;
  if (event.repeat) event.preventDefault(); // a key held down answers nothing
  else if (event.key === "Enter" && !event.target.closest("a, button")) answer(true);
});
