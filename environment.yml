# All that ./run needs, from conda-forge:
#   conda env create -f environment.yml && conda activate gr-oddm
name: gr-oddm
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio
  - qwt[build_number='<4'] # later builds are for Qt 6, and crash GNU Radio's displays
  # To build
  - cmake
  - cxx-compiler
  - eigen
  - fftw
  - gmp
  - libboost-devel
  - libhwy
  - ninja
  - pkg-config
  - pybind11
  # To run. ./run adds sigmf with pip.
  - h5py
  - jsonschema
  - matplotlib-base
  - pip
  - pysoundfile
  - pyyaml
  - scipy
  - threadpoolctl
  # To test
  - pytest
  - pytest-xdist
