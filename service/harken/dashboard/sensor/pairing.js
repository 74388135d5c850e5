/** Turns the code in the page's address into a token, and remembers the phone's stream. */
import { RefusedError } from "../harken.js";
import { keepTokenUnder, send, setToken, token } from "../lib/api.js";

/** @typedef {{stream: string, wearer: string}} Paired */

const KEY = "harken-phone";
keepTokenUnder(`${KEY}-token`); // apart from the dashboard's, which this browser may have too

/** @returns {Paired | null} */
export const paired = () => (token() ? JSON.parse(localStorage.getItem(KEY) ?? "null") : null);

export const hasCode = () => location.hash.length > 1;

export const unpair = () => setToken(null);

/** It waits for a tap, since an app that previews the link would otherwise spend the code. */
export async function pair() {
  try {
    const redemption = { code: location.hash.slice(1), earlier: token() };
    const made = await send("POST", "pairings/redeem", redemption);
    setToken(made.token, true);
    localStorage.setItem(KEY, JSON.stringify({ stream: made.stream, wearer: made.wearer }));
  } catch (error) {
    if (!(error instanceof RefusedError) || error.status !== 410) throw error;
    // Going on as whoever was paired before could put this person's movement in their log.
    history.replaceState(null, "", location.pathname);
    throw new Error("That code has been used or has expired. Scan a new one.");
  }
  history.replaceState(null, "", location.pathname);
}
