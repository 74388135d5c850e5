/** Opens a WebSocket, and shows its frames as they come. */
import { badge, button, scrolling, warning } from "../lib/controls.js";
import { fill, h, quiet } from "../lib/dom.js";
import { pretty } from "./text.js";

const MOST_FRAMES = 50;
/** A browser tells a page nothing of why it was refused. */
const REFUSED =
  "The connection was refused. Check the parameters, and that the token has the scope read.";

/**
 * @param {() => import("./call.js").Call} call
 * @param {HTMLElement} outcome
 * @param {AbortSignal} leaving
 */
export function socketTrial(call, outcome, leaving) {
  /** @type {WebSocket | undefined} */
  let socket;
  const disconnect = button("Disconnect", () => socket?.close(1000));
  disconnect.hidden = true;
  leaving.addEventListener("abort", () => socket?.close(1000));

  function connect() {
    const { url, token } = call();
    socket?.close(1000);
    if (/[^\w.~-]/.test(token)) {
      fill(outcome, warning("A browser cannot send that token: it has unusual characters."));
      return;
    }
    const own = new WebSocket(url, token ? ["bearer", token] : []);
    const state = h("span", { role: "status" }, badge("Connecting", false));
    const [tally, frames] = [quiet(), h("ol", { class: "frames" })];
    let [wasOpen, count] = [false, 0];
    socket = own;
    fill(outcome, h("div", { class: "row" }, state, tally));

    own.addEventListener("open", () => {
      [wasOpen, disconnect.hidden] = [true, false];
      fill(state, badge("Connected", true));
      fill(tally, "No frame yet");
    });
    own.addEventListener("message", ({ data }) => {
      if (++count === 1) outcome.append(scrolling("Frames received", frames));
      frames.prepend(h("li", {}, pretty(JSON.parse(data))));
      frames.children[MOST_FRAMES]?.remove();
      const kept = count > MOST_FRAMES ? `the newest ${MOST_FRAMES} are shown` : "the newest first";
      fill(tally, count === 1 ? "1 frame" : `${count} frames, ${kept}`);
    });
    own.addEventListener("close", ({ code, reason }) => {
      if (socket === own) disconnect.hidden = true;
      fill(state, wasOpen ? [badge(`Closed with ${code}`, false), " ", reason] : warning(REFUSED));
    });
  }

  return { connect, disconnect };
}
