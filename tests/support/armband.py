"""A simulated armband on an arm that follows a daemon's cues."""

from harken_drivers.simulators.myo import SimulatedArmband
from harken_drivers.simulators.playback import Playback
from tests.support.movements import session
from tests.support.muscles import emg


class ObligingArmband(SimulatedArmband):
    """While `daemon` records, it makes the pose that is cued; otherwise `pose`."""

    def __init__(self):
        super().__init__(Playback(session(("rest", 2)), loop=True))
        self.daemon = self.pose = None

    def muscles(self, number):
        jobs = self.daemon.jobs.find() if self.daemon else []
        cues = [job.stage for job in jobs if job.state == "recording"]
        cued = cues and cues[0].startswith("Hold ") and cues[0].removeprefix("Hold ")
        return emg(cued or self.pose, 4, seed=number)
