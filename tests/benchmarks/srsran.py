# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls the 8-bit LDPC decoder in a shared library of srsRAN 4G, which the user supplies."""

import argparse
import ctypes

import numpy as np

K, N, LIFTING = 8448, 16896, 384
# Its srsran_ldpc_decoder_type_t for each of our paths. It has no decoder for 128-bit vectors.
TYPES = {"avx2": 4, "avx512": 6}


class Arguments(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_int),
        ("base_graph", ctypes.c_int),
        ("lifting", ctypes.c_uint16),
        ("scaling", ctypes.c_float),
        ("iterations", ctypes.c_uint32),
    )


def load(path):
    try:
        library = ctypes.CDLL(path)
        return library.srsran_ldpc_decoder_init, library.srsran_ldpc_decoder_decode_c
    except (OSError, AttributeError) as error:
        raise argparse.ArgumentTypeError(
            f"{error}; give a shared library that exports srsRAN 4G's LDPC decoder"
        ) from None


class Decoder:
    """Normalized min-sum for K and N. It has no early stop without a CRC.

    The scaling is that of its own receiver. With these steps it lost fewest blocks at 1.3 dB,
    of scalings from 0.7 to 0.85 and 2 to 8 steps.
    """

    def __init__(self, functions, path, iterations, scaling=0.8, steps_per_nat=3):
        start, self._decode = functions
        self._steps_per_nat = steps_per_nat
        self._state = (ctypes.c_uint64 * 128)()
        arguments = Arguments(TYPES[path], 0, LIFTING, scaling, iterations)
        if start(self._state, ctypes.byref(arguments)) != 0:
            raise SystemExit(f"this build of srsRAN has no decoder for {path}")

    def quantize(self, llrs):
        fixed = np.zeros(66 * LIFTING, np.int8)
        fixed[:N] = np.clip(np.rint(-self._steps_per_nat * llrs), -63, 63)
        return fixed

    def decode(self, fixed):
        bits = np.empty(K, np.uint8)
        self._decode(self._state, fixed.ctypes, bits.ctypes, N)
        return bits
