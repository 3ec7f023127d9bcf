# SPDX-License-Identifier: GPL-3.0-or-later
"""./run and CMake on systems that are only imitated here: old ones, and conda."""

import os
import re
import shutil
import sys

import pytest
import yaml
from gnuradio import oddm

from command import need, run
from helpers import ROOT


@pytest.fixture
def refusal(tmp_path):
    """What ./run says, and what it asked of apt-get, with these programs in place of the real."""

    def refusal(**programs):
        programs = {
            "apt_get": f'echo "$1" >>{tmp_path}/asked; [ "$1" = update ]',
            "dpkg_query": "",
            "gnuradio_config_info": "",
            "sudo": '"$@"',
        } | programs
        for name, script in programs.items():
            (path := tmp_path / name.replace("_", "-")).write_text(f"#!/bin/sh\n{script}\n")
            path.chmod(0o755)
        (tmp_path / "asked").touch()
        setting = {"PATH": f"{tmp_path}:/usr/bin:/bin", "ODDM_BUILD_DIR": f"{tmp_path}/build"}
        said = run(ROOT / "run", "true", status=1, env=setting).stderr
        return said, (tmp_path / "asked").read_text().split()

    need(shutil.which("dpkg") and not os.path.exists("/usr/local/include/hwy"), "Debian's Highway")
    return refusal


def offering(gnuradio, highway):
    return f'[ "$2" = gnuradio ] && echo "  Candidate: {gnuradio}" || echo "  Candidate: {highway}"'


@pytest.mark.parametrize(
    "versions, cause",
    [(("3.10.1.1-2", "0.16.0-1"), "Highway"), (("3.8.2.0-14", "(none)"), "GNU Radio is older")],
)
def test_an_old_system_is_refused_before_anything_is_installed(versions, cause, refusal):
    said, asked = refusal(apt_cache=offering(*versions))
    assert cause in said and "conda env create" in said and asked == []


def test_so_is_one_that_had_no_package_lists(refusal, tmp_path):
    said, asked = refusal(
        apt_cache=f"[ -s {tmp_path}/asked ] || exit; {offering('3.10.1', '0.16')}"
    )
    assert "Highway" in said and asked == ["update"]


def test_a_system_that_is_new_enough_goes_on_to_install(refusal):
    assert refusal(apt_cache=offering("3.10.9.2-1", "1.0.7-8"))[1] == ["update", "install"]


def test_conda_is_told_its_packages_and_apt_is_left_alone(refusal, tmp_path):
    (tmp_path / "conda-meta").mkdir()
    said, asked = refusal(gnuradio_config_info=f"echo {tmp_path}/", sh="exit 1")
    named = said.partition("conda install -c conda-forge ")[2].split()
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert asked == [] and "libhwy" in named and set(named) <= set(listed)


def test_a_package_that_is_missing_or_too_old_is_installed():
    wanted = "pytest:pytest>=7", "yaml:pyyaml>=999", "no_such_module:absent"
    printed = run(sys.executable, ROOT / "cmake/missing_packages.py", *wanted).stdout
    assert printed.split() == ["pyyaml>=999", "absent"]


GCC_12 = "v4_gcc_libstdcpp_cxxabi1017"
PYBIND_3 = "v11_system_libstdcpp_gxx_abi_1xxx_use_cxx11_abi_1"


@pytest.mark.parametrize(
    "theirs, ours, definitions",
    [
        (GCC_12, GCC_12, ""),
        ("v11", PYBIND_3, 'PYBIND11_COMPILER_TYPE="";PYBIND11_STDLIB="";PYBIND11_BUILD_ABI=""'),
        (GCC_12, "v4_gcc_libstdcpp_cxxabi1019", 'PYBIND11_BUILD_ABI="_cxxabi1017"'),
        ("v1", PYBIND_3, None),
        (GCC_12, PYBIND_3, None),
        (GCC_12, "v4_clang_libcpp_cxxabi1002", None),
    ],
)
def test_pybind11_is_matched_to_gnu_radios_or_refused(theirs, ours, definitions):
    need(shutil.which("cmake"), "cmake")
    ids = f"-DTHEIRS=__pybind11_internals_{theirs}__", f"-DOURS=__pybind11_internals_{ours}__"
    script = ROOT / "cmake/MatchPybind11.cmake"
    said = run("cmake", *ids, "-P", script, status=int(definitions is None)).stderr
    assert "ODDM_PYBIND11_INCLUDE" in said if definitions is None else said.strip() == definitions


@pytest.mark.parametrize("name", ["conda/recipe.yaml", "CITATION.cff"])
def test_the_version_is_the_same_everywhere(name):
    assert re.findall(r"(?m)^ *version: (.*)", (ROOT / name).read_text()) == [oddm.__version__]
