import numpy as np

from tests.support import analysed, melody


def test_a_point_rides_on_the_peak_above_it_or_on_that_of_an_attack_just_ahead():
    carriers, random = analysed(melody(), srr=5).carriers, np.random.default_rng(0)
    time, hz = random.uniform(-0.2, 2.5, 2000), random.uniform(0, 4000, 2000).astype(np.float32)

    def peak_at(time, hz):
        frame = int(np.clip(np.rint(time / carriers.hop), 0, len(carriers.starts) - 2))
        first, end = carriers.starts[frame : frame + 2]
        return first + np.searchsorted(carriers.ceiling[first : end - 1], hz)

    plain = np.array(list(map(peak_at, time, hz)))
    ahead = np.r_[carriers.onsets, 1e3][np.searchsorted(carriers.onsets, time)] - time
    struck = np.array(list(map(peak_at, time + ahead, hz)))
    rises = (ahead < 0.1) & (carriers.power[struck] > np.interp(ahead, (0.02, 0.1), (3, 100)) * carriers.power[plain])
    assert np.count_nonzero(rises) > 20
    assert np.array_equal(carriers.at(time, hz)["carrier"], np.where(rises, struck, plain))
