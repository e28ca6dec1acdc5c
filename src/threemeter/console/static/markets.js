// Choosing markets in place of rules. The server says which rules follow from them.

import { ticks } from "./controls.js";
import { element } from "./dom.js";
import { button } from "./parts.js";
import { call } from "./server.js";

/** What stands for a field of a plan: while a market is chosen, the rules have none. */
export function withMarkets(where, field, editor) {
  const { draft } = editor;
  const areSuggested = draft.markets.some((one) => one !== "periodic");
  if (where !== "rules") return !(areSuggested && where.endsWith("].rules")) && field;
  const id = editor.idOf("markets");
  const choose = (chosen, focusId) => {
    draft.markets = chosen;
    editor.rebuild(focusId);
    editor.changed();
  };
  const byHand = () =>
    editor.act("The rules were not filled in", async () => {
      draft.values = await call("suggested", { draft });
      choose([], `${id}:us`);
    });
  const help = "Each transmitter gets the rules that a filing for these markets usually names.";
  const chooser = element(
    "div",
    { class: "field wide", role: "group", "aria-label": "Markets", "data-help": help },
    element("label", {}, "Suggest the rules for these markets"),
    element("div", { class: "entry" }, ticks(id, Object.entries(editor.words.markets), draft.markets, choose), areSuggested && button("Choose rules by hand", byHand)),
  );
  return [chooser, !areSuggested && field];
}
