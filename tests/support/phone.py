"""Chromium in the place of a phone."""

import contextlib

from tests.support.browser import page_of

PHONE = {
    "viewport": {"width": 390, "height": 750},
    "ignore_https_errors": True,
    "permissions": ["accelerometer", "gyroscope"],  # which the headless shell refuses unasked
}
FAILED_REQUESTS = "Failed to load resource"

AS_WEBKIT_DOES = """rows => {
  for (const [ms, x, y, z, ...turning] of rows) {
    const [alpha, beta, gamma] = turning.map((radians) => (radians * 180) / Math.PI);
    const event = new DeviceMotionEvent("devicemotion", {
      accelerationIncludingGravity: { x: -x, y: -y, z: -z },
      rotationRate: { alpha, beta, gamma },
    });
    dispatchEvent(Object.defineProperty(event, "timeStamp", { value: ms }));
  }
}"""
ASKS_ON_A_TAP = """DeviceMotionEvent.requestPermission = async () =>
  navigator.userActivation.isActive && window.event?.type === "click" ? "granted" : "denied" """


@contextlib.asynccontextmanager
async def phone_at(client, excused=FAILED_REQUESTS, **options):
    origin, _, rest = (await client.do("POST", "pairings"))["url"].rpartition("/")
    async with page_of(client, rest, origin=origin, excused=excused, **PHONE, **options) as page:
        yield page
