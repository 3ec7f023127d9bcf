# A conda package of this checkout:
#   rattler-build build --recipe conda -c conda-forge
package:
  name: gnuradio-oddm
  version: 1.2.0

source:
  path: ..

build:
  number: 0
  skip: win
  script:
    - cmake -B build-package -G Ninja $CMAKE_ARGS -DCMAKE_INSTALL_PREFIX=$PREFIX -DCMAKE_INSTALL_LIBDIR=lib
      -DODDM_PYTHON=$PYTHON -DGR_PYTHON_DIR=$SP_DIR -DODDM_BUNDLE_SIGMF=OFF
    - cmake --build build-package -j $CPU_COUNT
    - cmake --install build-package

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - eigen
    - fftw
    - fmt
    - gmp
    - gnuradio-core
    - libboost-devel
    - libhwy
    - pybind11
    - pybind11-abi
    - python
    - spdlog
  run:
    - h5py
    - matplotlib-base
    - pysoundfile
    - python
    - pyyaml
    - scipy
    - threadpoolctl

tests:
  - script:
      - oddm tx --text Hello --out hello.cf32
      - oddm rx hello.cf32

about:
  summary: A delay-Doppler modem (ODDM with HMIM) for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
