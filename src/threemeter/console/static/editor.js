// A screen that edits one file. Every change goes to the server, which keeps it as a draft and
// reviews it. The tab holds the draft too, so that a reload or a lost connection costs nothing.

import { byId, element, fill } from "./dom.js";
import { buildForm, showFaults } from "./form.js";
import { button, errorLines, errorNotice, notice } from "./parts.js";
import { call, queue, upload, vocabulary } from "./server.js";

const WATCH_MS = 1500;
const inTurn = queue();

export class Editor {
  draft = null;
  unsaved = false;
  review = {};
  unfolded = new Set();
  words = null;
  #edits = 0;
  #isReviewDue = false;
  #outside = null;

  /** The hooks are `reviewed(review, editor)`, and those of the form. */
  constructor(kind, title, tools, hooks = {}) {
    Object.assign(this, { kind, reviewed() {}, extra() {}, replacing() {}, instead: (_, field) => field, ...hooks });
    const part = (name, attributes, tag = "div") => (this[name] = element(tag, { id: `${kind}-${name}`, ...attributes }));
    const help = element("p", { id: this.idOf("help"), class: "help" });
    this.screen = element(
      "section",
      { id: `${kind}-screen`, class: "screen editor", "aria-label": title, hidden: true },
      element("div", { class: "toolbar" }, element("h1", {}, title), part("status", { role: "status" }), tools),
      part("error", { role: "alert" }),
      element(
        "div",
        { class: "columns" },
        part("form", { class: "scrolls stack", autocomplete: "off", novalidate: true }, "form"),
        element("aside", { class: "scrolls stack" }, part("faults", { role: "status" }), part("result", { class: "stack" })),
      ),
      help,
    );
    document.querySelector("main").append(this.screen);
    this.form.addEventListener("submit", (event) => event.preventDefault());
    this.form.addEventListener("focusin", ({ target }) => fill(help, target.closest("[data-help]")?.dataset.help));
    setInterval(() => !this.screen.hidden && this.draft?.name && this.#watchFile(), WATCH_MS);
  }

  idOf = (where) => `${this.kind}:${where}`;

  /** Does `work` after all that was asked before it, and says why if it fails. */
  act(failure, work) {
    return inTurn(work).catch((error) => {
      const unplaced = showFaults(this.form, error.faults ?? []);
      const isAllPlaced = error.faults?.length > 0 && unplaced.length === 0;
      fill(this.error, notice("bad", failure, isAllPlaced ? ["Put right what is marked."] : errorLines(error)));
      if (isAllPlaced) this.#goToFault();
    });
  }

  enter(query) {
    const run = query.get("run");
    return this.act("The form could not be loaded", async () => {
      this.words = await vocabulary();
      if (this.draft?.run === run) return this.#reviewSoon();
      fill(this.form);
      this.take(...(JSON.parse(sessionStorage.getItem(`${this.kind} ${run}`)) ?? (await call("first_draft", { kind: this.kind, run }))));
    });
  }

  take(draft, unsaved = false, said = "") {
    Object.assign(this, { draft, unsaved });
    this.#outside = null;
    fill(this.error);
    this.rebuild();
    this.#note(said);
    this.#reviewSoon();
  }

  async open(request, said) {
    const draft = await call("open_draft", { kind: this.kind, ...request });
    this.take(draft, draft.id === request.name, typeof said === "function" ? said(draft) : said);
  }

  rebuild(focusId = document.activeElement.id) {
    const { scrollTop } = this.form;
    fill(this.form, buildForm(this.words.panels[this.kind], this.draft.values, this, this.words.rules));
    this.form.scrollTop = scrollTop;
    byId(focusId)?.focus();
  }

  changed() {
    this.#edits += 1;
    this.unsaved = true;
    if (this.#outside === null) fill(this.error);
    this.#note();
    this.#reviewSoon();
  }

  upload(file) {
    return this.act("The file was not taken", () => upload(file, this.draft));
  }

  /** For use inside `act`. What was typed while the file was written stays in the form. */
  async save() {
    const edits = this.#edits;
    const saved = await call("save", { draft: this.draft });
    if (edits === this.#edits) this.take(saved, false, "saved");
    else this.take({ ...saved, values: this.draft.values }, true);
  }

  /** For use inside `act`. Makes a run without measuring, and gives its name. */
  async record() {
    fill(this.status, "Writing the run and its documents…");
    try {
      const draft = await call("save", { draft: this.draft });
      const name = await call("record", { draft });
      this.unsaved = false;
      return name;
    } finally {
      this.#note();
    }
  }

  /** The next visit starts afresh. */
  forget() {
    sessionStorage.removeItem(`${this.kind} ${this.draft.run}`);
    this.draft = null;
  }

  discard() {
    return this.act("The changes were not discarded", async () => {
      const { draft, unsaved } = this;
      const { name, run } = draft;
      await call("discard", { draft });
      if (run) this.take(...(await call("first_draft", { kind: this.kind, run })));
      else await this.open({ name }, "changes discarded");
      if (unsaved) this.status.append("  ", button("Undo", () => this.take(draft, true)));
    });
  }

  #note(said) {
    const { name, run } = this.draft;
    sessionStorage.setItem(`${this.kind} ${run}`, JSON.stringify([this.draft, this.unsaved]));
    fill(this.status, [run ?? name, this.unsaved ? "draft, not saved yet" : said].filter(Boolean).join("  ·  "));
  }

  #reviewSoon() {
    if (this.#isReviewDue) return;
    this.#isReviewDue = true;
    this.act("The draft is kept in this tab only", async () => {
      this.#isReviewDue = false;
      if (this.draft === null) return;
      this.review = await call("review", { draft: this.draft, keep: this.unsaved });
      this.reviewed(this.review, this);
      this.#showFaults(this.review.error);
    });
  }

  #showFaults(error) {
    const unplaced = showFaults(this.form, error?.faults ?? []);
    if (!error?.faults.length) return fill(this.faults, error && errorNotice("To put right", error));
    const marked = error.faults.length - unplaced.length;
    const lines = unplaced.map(({ where, cause, remedy }) => `${where && `${where}: `}${cause} ${remedy}`);
    fill(this.faults, notice("caution", "To put right", [marked > 0 && `${marked} marked in the form.`, ...lines], marked > 0 && button("Show", () => this.#goToFault())));
  }

  #goToFault() {
    const place = this.form.querySelector(".fault:not(:empty)")?.parentElement;
    place?.scrollIntoView({ block: "center" });
    place?.querySelector("input, select, textarea, button")?.focus();
  }

  async #watchFile() {
    await inTurn(async () => {
      const { name, text } = this.draft;
      const now = await call("file_text", { kind: this.kind, name });
      if (now === text || (now === this.#outside && this.error.querySelector("button"))) return;
      this.#outside = now;
      if (!this.unsaved) return this.open({ name }, "changed outside this page, and read again");
      const merge = () => this.act("The changes were not merged", async () => this.take(await call("merge", { draft: this.draft }), true));
      const lines = ["Your draft is still here. If you keep both, yours counts where both changed the same key."];
      fill(this.error, notice("caution", `${name} was changed outside this page`, lines, button("Keep both", merge), button("Discard my changes", () => this.discard())));
    }).catch((error) => this.#outside !== null && fill(this.error, errorNotice("The file was changed outside this page, and cannot be read", error)));
  }
}
