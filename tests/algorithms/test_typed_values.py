"""Typed values mean what they say, or are refused with the cause."""

import json

import pytest
from osgeo import gdal
from support import call, parcels, read, refused, run, validity, write

from edgesmooth.algorithms.common import text
from edgesmooth.core import EdgeSmoothError


def settings(case, **parameters):
    output = run(case, write("in.tif", parcels()), **parameters)["OUTPUT"]
    return json.loads(gdal.Open(output).GetMetadataItem("EDGESMOOTH_SETTINGS"))


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"BALANCE_BANDS": "no"}, False),
        ({"BALANCE_BANDS": " FALSE "}, False),
        ({"BALANCE_BANDS": "'0'"}, False),
        ({"BALANCE_BANDS": False}, False),
        ({"BALANCE_BANDS": "Yes"}, True),
        ({"BALANCE_BANDS": None}, True),
        ({"BALANCE_BANDS": ""}, True),
        ({"PREFILTER": "open-close"}, "open-close"),
        ({"PREFILTER": "Open Close"}, "open-close"),
        ({"PREFILTER": '"NONE"'}, "none"),
        ({"PREFILTER": "2"}, "none"),
        ({"PREFILTER": 2.0}, "none"),
        ({"K": " 1.5 "}, 1.5),
        ({"K": '"２.５"'}, 2.5),
        ({"ITERATIONS": "3.0"}, 3),
    ],
    ids=str,
)
def test_a_value_reaches_the_method(parameters, expected):
    (name,) = parameters
    assert settings("diffusion", **parameters)[name.lower()] == expected


@pytest.mark.parametrize("weights", ["0,5, 1, 2", "0,5; 1; 2", "(.5 1 2)", [0.5, 1, 2]], ids=str)
def test_weights_reach_the_method(weights):
    assert settings("adaptive", COUPLING=1, BAND_WEIGHTS=weights)["band_weights"] == [0.5, 1, 2]


@pytest.mark.parametrize(
    "options",
    [
        'COMPRESS="LZW"',
        "COMPRESS=LZW;",
        "compress = lzw",
        "TILED=YES, COMPRESS='LZW',",
        "TILED=YES;COMPRESS=LZW",
        '-co "COMPRESS=LZW" -co "TILED=YES"',
        "['COMPRESS=LZW']",
        '{"compress": "lzw"}',
        "COMPRESS=“LZW”",
        ["TILED=YES", "COMPRESS=LZW"],
        {"COMPRESS": "LZW"},
    ],
    ids=str,
)
def test_creation_options_reach_gdal(options):
    output = run("swac", write("in.tif", parcels()), CREATION_OPTIONS=options)["OUTPUT"]
    assert gdal.Open(output).GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == "LZW"


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"BALANCE_BANDS": "nein"}, "true or false"),
        ({"PREFILTER": "median"}, r"one of 0 \(gaussian\)"),
        ({"PREFILTER": -1}, "one of"),
        ({"K": "1,500"}, "no comma"),
        ({"BANDS": "red"}, "whole numbers such as"),
        ({"EXTENT": "0;9;0;9"}, "commas between them"),
        ({"K": "1_0"}, "give a number"),
        ({"K": "--5"}, "give a number"),
        ({"CREATION_OPTIONS": "COMPRESS="}, "NAME=VALUE"),
        ({"CREATION_OPTIONS": "COMPRESS LZW"}, "NAME=VALUE"),
        ({"CREATION_OPTIONS": "COMPRESS=LWZ"}, "LWZ"),
    ],
    ids=str,
)
def test_what_has_no_one_meaning_is_refused(parameters, words):
    refused(words, "diffusion", write("in.tif", parcels()), **parameters)


@pytest.mark.parametrize(
    "typed",
    [
        "3, 8-10",
        "3,8-10",
        "3;8–10;",
        "3 8 - 10",
        "[3, 8..10]",
        '"3", "8:10"',
        "3 and 8 TO 10",
        "\ufeff3\r\n8-10\r\n",
        "３，８－１０",
    ],
)
def test_ranges(typed):
    assert text.ranges("MASK_VALUES", typed) == [(3, 3), (8, 10)]


def test_a_minus_sign_is_not_a_range():
    assert text.ranges("MASK_VALUES", "1 -9999, -5--2, 1e-3") == [
        (1, 1),
        (-9999, -9999),
        (-5, -2),
        (0.001, 0.001),
    ]


@pytest.mark.parametrize("typed", ["cloud", "3-", "1-2-3", "0,5; 2", ">3", "1.2.3"])
def test_ranges_that_cannot_be_read(typed):
    with pytest.raises(EdgeSmoothError, match=r"MASK_VALUES is .*, 8-10"):
        text.ranges("MASK_VALUES", typed)


def test_band_numbers_keep_their_order():
    assert text.band_numbers("BANDS", "4-2; 1,7") == [4, 3, 2, 1, 7]


def test_paths_as_windows_copies_them():
    source = write("a;b.tif", parcels(bands=1))
    quoted = dict.fromkeys(["GUIDE", "MASK"], f'"{source}"')
    found = run("flatten", f' "{source}"', MASK_VALUES="1-99", **quoted)["OUTPUT"]
    assert (validity(found) == (read(source) > 99)).all()


@pytest.mark.parametrize("form", ["{};{}", '"{}" "{}"', '"{}"\r\n"{}"\r\n', "{}\n{}"])
def test_several_files_in_one_text(form):
    files = [write(f"band {n}.tif", parcels(bands=1, seed=n)) for n in (2, 1)]
    found = call("stack", LAYERS=form.format(*files), OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert (read(found) == [read(file)[0] for file in files]).all()
