/** Turns the code in the page's address into a token, and remembers the phone's stream. */
import { RefusedError } from "../harken.js";
import { keepTokenUnder, send, setToken, token } from "../lib/api.js";

/** @typedef {{stream: string, wearer: string, token: string}} Paired */

/** A daemon's first phone gets this name, and so has no earlier one to go back to. */
const FIRST_WEARER = "phone";
const KEY = "harken-phone";
keepTokenUnder(`${KEY}-token`); // apart from the dashboard's, which this browser may have too

/** It outlasts the token. @returns {{stream: string, wearer: string} | null} */
const lastPairing = () => JSON.parse(localStorage.getItem(KEY) ?? "null");

/** @returns {Paired | null} */
export function paired() {
  const [last, secret] = [lastPairing(), token()];
  const isGood = secret && secret !== localStorage.getItem(`${KEY}-refused`);
  return last && isGood ? { ...last, token: secret } : null;
}

export const hasCode = () => location.hash.length > 1;

/** It removes nothing, as another tab may be storing a new token just now. @param {Paired} phone */
export const unpair = (phone) => localStorage.setItem(`${KEY}-refused`, phone.token);

/**
 * It waits for a tap, since an app that previews the link would otherwise spend the code.
 * @returns {Promise<string>} What to tell the user, if the phone may not be whose they think.
 */
export async function pair() {
  const before = lastPairing()?.wearer;
  try {
    const redemption = { code: location.hash.slice(1), earlier: token() };
    const made = await send("POST", "pairings/redeem", redemption);
    localStorage.setItem(KEY, JSON.stringify({ stream: made.stream, wearer: made.wearer }));
    setToken(made.token, true);
    history.replaceState(null, "", location.pathname);
    return made.new_wearer && (before || made.wearer !== FIRST_WEARER) ? asNew(made, before) : "";
  } catch (error) {
    if (!(error instanceof RefusedError) || error.status !== 410) throw error;
    // Going on as whoever was paired before could put this person's movement in their log.
    history.replaceState(null, "", location.pathname);
    throw new Error("That code has been used or has expired. Scan a new one.");
  }
}

/** @type {(phone: Paired, before?: string) => string} */
const asNew = ({ wearer }, before) =>
  `This phone is now a new wearer, ${wearer}, who has taught nothing. To get back ` +
  `${before ? `the gestures and the log of ${before}` : "your gestures and your log, if you had any"}, ` +
  "scan a code that names that wearer. harken's Connect view makes one.";
