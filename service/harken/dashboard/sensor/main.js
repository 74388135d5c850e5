/** The page that makes a phone a sensor. */
import { client, isOfTheToken, send } from "../lib/api.js";
import { badge, button, empty, toast, warning } from "../lib/controls.js";
import { byId, div, fill, h, quiet, redraw } from "../lib/dom.js";
import { counted, inWords } from "../lib/words.js";
import { followJob } from "../parts/job.js";
import { answerCard, Labels, noAnswerCard } from "./labels.js";
import { askForMotion, askToStayAwake, keepAwake, readMotion } from "./motion.js";
import { hasCode, pair, paired, unpair } from "./pairing.js";
import { teachCard } from "./teach.js";
import { todayCard } from "./today.js";

const DRAW_MS = 100;
const SILENT_MS = 3000;
const HOW_TO_PAIR = "Scan the code that harken prints, or the one in its Connect view.";
const NO_SENSOR = "This device has no sensor, or the site's settings block it.";
const STOPPED = "The browser has stopped giving it. Tap Stop, and then Start.";
const OFFLINE = "harken cannot be reached. Up to ten minutes of motion are kept until it can.";
const ANOTHER_TAB = "This phone has been paired again, in another tab.";
const MAY_SLEEP = "This browser cannot keep the screen on. Motion stops when it goes dark.";

/** One for each pairing, so that Stop and Start lose nothing that still waits. */
let [sender, senderToken] = [client(), paired()?.token];
let life = new AbortController();

/** Further digits are noise, and would double a post's size. @param {number} value */
const rounded = (value) => Math.round(value * 1e4) / 1e4;

/** @param {string} [fault] */
function showStart(fault) {
  life.abort();
  fill(byId("link"));
  const wearer = !hasCode() && paired()?.wearer;
  fill(
    byId("view"),
    fault && h("div", { role: "alert" }, warning(fault)),
    hasCode() || wearer
      ? div(
          "card stack",
          h("h2", {}, wearer ? `Ready to send as ${wearer}` : "Make this phone a sensor"),
          quiet("Its motion goes to your harken for as long as this page is open and in view."),
          button("Start", start, "primary large"),
        )
      : empty("This phone is not paired", HOW_TO_PAIR),
  );
}

async function start() {
  askToStayAwake();
  let note = "";
  try {
    await askForMotion();
    if (hasCode()) note = await pair();
  } catch (error) {
    return showStart(error instanceof Error ? error.message : String(error));
  }
  const phone = paired();
  if (!phone) return showStart();
  if (phone.token !== senderToken) {
    // What still waits is the earlier wearer's, and would go into the new one's log.
    sender.discard();
    [sender, senderToken] = [client(), phone.token];
  }
  run(phone, note);
}

/** @type {(phone: import("./pairing.js").Paired, note: string) => void} */
function run(phone, note) {
  const { stream, wearer } = phone;
  life = new AbortController();
  const [leaving, labels, startedAt] = [life.signal, new Labels(), Date.now()];
  const [answer, warnings] = [h("div", { role: "status" }), div("stack tight")];
  const [last, progress] = [div("row apart"), div("stack tight")];
  let [maySleep, movedAt] = [false, 0];

  /** @param {Error} error */
  function refused(error) {
    if (leaving.aborted) return;
    unpair(phone);
    showStart(paired() ? ANOTHER_TAB : `This phone was turned away: ${error.message}.`);
  }

  /** @param {Labelled} gesture */
  async function refuse(gesture) {
    const { id } = await send("POST", "takes/counter-example", { stream, event: gesture.id });
    if (labels.gesture === gesture) labels.gesture = null;
    const job = await followJob(id, progress);
    if (job) toast(job.stage);
  }

  function draw() {
    const { refusable: gesture, answer: said } = labels;
    const isOffline = sender.offline || labels.isOffline;
    const isSilent = Date.now() - (movedAt || startedAt) > SILENT_MS;
    const trouble = isOffline
      ? ["Offline", OFFLINE]
      : isSilent && ["No motion", movedAt ? STOPPED : NO_SENSOR];
    const hasModels = labels.stream?.models.length !== 0;
    redraw(answer, trouble || [said?.label, said?.type, said?.count, said?.steps, hasModels], () =>
      trouble ? noAnswerCard(trouble[0], trouble[1]) : answerCard(said, hasModels),
    );
    redraw(last, gesture?.id, () =>
      gesture
        ? [
            quiet(`Last gesture: ${inWords(gesture.label)}`),
            button("That was not it", () => refuse(gesture), "small"),
          ]
        : null,
    );
    const texts = [
      note,
      maySleep && MAY_SLEEP,
      sender.dropped > 0 && `${counted(sender.dropped, "sample")} could not be sent.`,
      ...(labels.stream?.warnings ?? []),
    ];
    redraw(warnings, texts, () => texts.map((text) => text && warning(text)));
    const link = `${trouble ? "Not sending" : "Sending"} as ${wearer}`;
    redraw(byId("link"), [link, startedAt], () => badge(link, !trouble));
  }

  readMotion(({ time, values, channels }) => {
    movedAt = Date.now();
    sender
      .send(stream, [rounded(time)], [values.map(rounded)], channels)
      .catch((error) => isOfTheToken(error) && refused(error)); // any other counts as dropped
  }, leaving);
  // If this is refused, harken ends the activity by itself a few seconds later.
  leaving.addEventListener("abort", () => movedAt && sender.end(stream).catch(() => {}));
  keepAwake(() => {
    maySleep = true;
  }, leaving);
  labels.follow(stream, leaving).catch(refused);
  const timer = setInterval(draw, DRAW_MS);
  leaving.addEventListener("abort", () => clearInterval(timer));
  const stop = button("Stop", () => showStart());
  const today = todayCard(() => labels.turn, leaving);
  fill(byId("view"), answer, last, progress, warnings, today, teachCard(stream, leaving), stop);
  draw();
}

// The calls of this tab would go on with the new token, which may be another wearer's.
addEventListener("storage", ({ newValue }) => {
  if (newValue && newValue === paired()?.token) showStart(ANOTHER_TAB);
});
addEventListener("hashchange", () => showStart());
showStart();
