// Pause, continue, abort and confirm, with the rig's answer.

import { ask, el, fill } from "./dom.js";
import { command, forgetKey, keyOf } from "./server.js";
import { ENDED, banner } from "./words.js";

const ABORTING = "The rig is made safe and the run ends. A daemon also holds its queue.";
const ANSWER_SHOWN_MS = 6000;

export class Controls {
  buttons = el(".row");
  notices = el(".stack", { role: "status" });
  #rig;
  #status;
  #cutOff = false;
  #busy = false;
  #answer = null;

  constructor(rig) {
    this.#rig = rig;
  }

  update(status = this.#status, cutOff = this.#cutOff) {
    [this.#status, this.#cutOff] = [status, cutOff];
    const running = status.online && status.status !== "idle" && !ENDED.includes(status.status);
    const allowed = status.online && status.control;
    const button = (style, text, fields, disabled = this.#busy) => {
      const seen = { session: status.session, run: status.run, ...fields };
      // The value is part of the node, so that a button is replaced when what it would do changes.
      return el(`button.${style}`, { value: JSON.stringify(seen), disabled: disabled || cutOff, onclick: () => this.#send(seen) }, text);
    };
    const lock = () => (forgetKey(this.#rig), this.update());
    const held = running ? status.paused : status.queue?.hold;
    fill(
      this.buttons,
      status.online && !status.control && el("span.soft.small", "Remote control is off"),
      allowed && keyOf(this.#rig) && el("button.quiet", { onclick: lock }, "Forget key"),
      allowed && (running || status.queue) && (held
        ? button("primary", "Continue", { command: "continue" })
        : button("", running ? "Pause" : "Hold queue", { command: "pause" })),
      allowed && running && button("danger", "Abort", { command: "abort" }, false),
    );
    const confirm = allowed
      ? button("primary", "Confirm", { command: "confirm", prompt_seq: status.prompt_seq })
      : el("span.soft.small", "Confirm it at the rig.");
    const answer = this.#answer;
    const dismiss = el("button.quiet", { onclick: () => ((this.#answer = null), this.update()) }, "Dismiss");
    fill(
      this.notices,
      running && status.prompt && banner("warn", "Operator", status.prompt, confirm),
      answer && performance.now() < answer.until && banner(answer.tone, answer.lead, answer.text, dismiss),
    );
  }

  async #send(fields) {
    if (fields.command === "abort" && !(await ask(`Abort the run on ${this.#rig}?`, ABORTING, "Abort the run"))) return;
    [this.#busy, this.#answer] = [true, null];
    this.update();
    try {
      const answer = await command(this.#rig, fields);
      if (answer?.accepted) this.#answer = { tone: "good", lead: "Done", text: answer.message, until: performance.now() + ANSWER_SHOWN_MS };
      else if (answer) this.#answer = { tone: "bad", lead: "Refused", text: answer.message, until: Infinity };
    } catch (error) {
      this.#answer = { tone: "bad", lead: "Not confirmed", text: error.message, until: Infinity };
    }
    this.#busy = false;
    this.update();
  }
}
