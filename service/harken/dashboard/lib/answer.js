/** Chooses the one thing to say of a wearer, out of what all the models say. */

export const GESTURE_SHOWN_MS = 2500;

/** A model that says `unknown` hides no other model's name, and a named set beats `exercise`. @param {Labelled} activity */
function rank({ label, count, model }) {
  if (label === "unknown") return 0;
  if (!count) return 1;
  return model === "reps" ? 2 : 3;
}

/** Returns the most telling of the activities under way. @type {(activities: Labelled[]) => Labelled | undefined} */
export const mostTelling = (activities) =>
  activities.toSorted((a, b) => rank(b) - rank(a) || b.confidence - a.confidence)[0];
