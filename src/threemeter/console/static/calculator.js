// The Calculator screen: a known level under every rule, judged by the server at each keystroke.

import { element, fill } from "./dom.js";
import { Editor } from "./editor.js";
import { withMarkets } from "./markets.js";
import { button, figureList, noteList, panel, table, verdictBadge } from "./parts.js";
import { resultLink } from "./result.js";

const POWERS = ["Peak field", "EIRP", "ERP", "Conducted power", "Average field"];

const save = () => editor.act("No run was made", async () => (location.hash = resultLink(await editor.record())));
const tools = [button("Discard changes", () => editor.discard()), button("Save as a run", save, { id: "save-known", class: "primary" })];
const editor = new Editor("calculator", "Calculator", tools, { reviewed, instead: withMarkets });

export const enter = (query) => editor.enter(query);

function reviewed({ levels, rules }) {
  if (!levels) return fill(editor.result);
  const { figures, findings, notes } = levels;
  fill(
    editor.result,
    panel(
      ["Under every rule", element("small", {}, `A saved run is judged by ${rules.join(", ")}.`)],
      figureList(figures.filter(([label]) => POWERS.includes(label))),
      table(["Rule", "Verdict", "Margin", "Headroom or reason"], findings.map(row), [2]),
      noteList(notes),
    ),
  );
}

function row({ rule, title, verdict, margin, headroom, conclusion, reasons, notes }) {
  const more = [...(headroom ? [conclusion] : []), ...reasons, ...notes];
  const count = element("span", { class: "muted" }, ` ${more.length} ${more.length > 1 ? "notes" : "note"}`);
  const words = headroom ?? conclusion;
  const why = more.length > 0 ? element("details", {}, element("summary", {}, words, count), noteList(more)) : words;
  return [[rule, element("small", {}, title)], verdictBadge(verdict), margin ?? "–", why];
}
