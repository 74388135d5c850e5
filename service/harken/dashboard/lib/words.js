/** How labels and numbers are shown. */

export const GESTURE_SHOWN_MS = 2500;

const NEAR_HALF_TURN_DEG = 175;
const HUES = [250, 60, 150, 345, 200, 295, 25, 105];
const SHADES = ["0.6 0.17", "0.77 0.15", "0.68 0.1"];
const REFUSED_FIELD = /(?<=^|; )(?:(?:body|query|path)\.)?([a-z_]+)[\w.]*: it (?=must|is)/g;
const PATTERN = / \(\^.*?\$\)/g;
const OPENING =
  /^(the|it|its|an?|no|for|to|give|there|that|this|acceleration|rows|lines|samples)\b/;
const KEY = "harken-colours";

/** @type {Map<string, number>} */
const places = new Map(JSON.parse(localStorage.getItem(KEY) ?? "[]"));

/**
 * A label gets the next colour when it is first seen, and keeps it. A hash of its name would need
 * no memory, but would give two of seven labels the same colour more often than not.
 * @param {string} label
 */
export function colourOf(label) {
  if (label === "unknown" || !label) return "oklch(0.68 0 0)";
  const place = places.get(label) ?? places.size;
  if (!places.has(label)) localStorage.setItem(KEY, JSON.stringify([...places.set(label, place)]));
  const shade = SHADES[place % SHADES.length];
  return `oklch(${shade} ${HUES[place % HUES.length]})`;
}

/** @param {string} label */
export const inWords = (label) => (label === "unknown" ? "unnamed" : label.replaceAll("_", " "));

/**
 * Makes a message of the daemon's fit for the page. Its first word gets a capital, unless it may
 * be a name.
 * @param {string} text
 */
export const sentence = (text) =>
  text
    .replaceAll(REFUSED_FIELD, (_, name) => `the ${inWords(name)} `)
    .replaceAll(PATTERN, "")
    .replaceAll(/`([^`]*)`/g, "“$1”")
    .replace(OPENING, (word) => word[0].toUpperCase() + word.slice(1));

/** Whether two names differ only in how they are spelt. @type {(one: string, other: string) => boolean} */
export const isSameName = (one, other) =>
  inWords(one).toLowerCase() === inWords(other).toLowerCase();

/** @param {number} share */
export const percent = (share) => `${Math.round(100 * share)}%`;

/** A range of motion cannot pass 180°, so one near that may have been more. @param {number | null} angle */
export const degrees = (angle) =>
  angle == null ? "" : `${angle >= NEAR_HALF_TURN_DEG ? "≥" : ""}${Math.round(angle)}°`;

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} seconds */
export function duration(seconds) {
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const parts = [
    hours && `${hours} h`,
    whole >= 60 && `${minutes} min`,
    !hours && `${whole % 60} s`,
  ];
  return parts
    .filter(Boolean)
    .join(" ")
    .replaceAll(/(?<=\d) /g, "\u00a0");
}

/** On the browser's clock, whose zone it names: a wearer's may be another. @param {number} unixS */
export function moment(unixS) {
  const time = new Date(1000 * unixS);
  const clock = time.toLocaleTimeString([], {
    hour: "numeric",
    minute: "2-digit",
    timeZoneName: "short",
  });
  return `${time.toLocaleDateString([], { dateStyle: "medium" })}, ${clock}`;
}

/** A time from a recording's start, as a stopwatch shows it. @param {number} seconds */
export function elapsed(seconds) {
  const clock = new Date(100 * Math.round(10 * seconds)).toISOString().slice(11, 21);
  const days = seconds >= 86_400 ? `${Math.floor(seconds / 86_400)} d ` : "";
  return days + clock.replace(/\.0$/, "").replace(days ? /^$/ : /^(00:0?|0)/, "");
}
