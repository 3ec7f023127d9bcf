import numpy as np

PSK8 = np.exp(2j * np.pi * np.array([0, 1, 3, 2, 7, 6, 4, 5]) / 8)


def two_paths(rng, frame):
    return [(0.96, 0, 0), (0.28 * np.exp(2j * np.pi * rng.random()), 3, rng.uniform(-4, 4))]


class Blind:
    def __init__(self, frame, scheme):
        self.scheme = scheme

    def detect(self, heard, taps, noise_var):
        return self.scheme.estimate(heard, noise_var + 0.1)
