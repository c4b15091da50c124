"""A field's maps: CSV files as people save them, arrays, images and terrain."""

import numpy as np
import openpyxl
import pytest
from PIL import Image

import lsys
from lsys.environment.field.field import Field

pytestmark = pytest.mark.usefixtures("folder")

CLEAN = [[1, 2.5, 3], [0, 1234.5, 0.25]]


def loaded(options, cells=(3, 2)):
    return lsys.parse(f"environment soil: field(cells = {cells}, {options})\naxiom: ?E(0,0)")


def soil(options, cells=(3, 2)):
    return loaded(options, cells).start().environments["soil"]


def refusal(options):
    with pytest.raises(lsys.ModelError) as caught:
        loaded(options)
    return str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "1,2.5,3\n0,1234.5,0.25",
        "1;2,5;3\r\n0;1234,5;0,25\r\n",
        "1\t2,5\t3\r0\t1234,5\t,25\r",
        '"1","2,5","3"\n"0","1234,5","0,25"\n',
        "  1   2.5  3\n  0 1.2345e3 .25\n",
        "sep=;\n1;2.5;3\n0;1234.5;0.25\n",
        "Nitrogen in µg; plot 7, 2024\n\nwest,middle,east\n1,2.5,3\n,,\n0, 1234.5 ,0.25,,\n\nSource: survey\n",
        "# 1,2,3\n,,,\n,1,2.5,3\n,0,1234.5,0.25\n",
        '"","V1","V2","V3"\n"1",1,2.5,3\n"2",0,1234.5,0.25\n',
        ",0,1,2\n0,1,2.5,3\n1,0,1234.5,0.25\n",
        "north,1,2.5,3\nsouth,0,1234.5,0.25\n",
        "ncols 3\nnrows 2\ncellsize 5\nNODATA_value -9999\n1 2.5 3\n0 1234.5 0.25\n",
    ],
)
def test_csv_as_people_save_it_gives_the_clean_map(folder, text):
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (folder / "map.csv").write_bytes(text.encode(encoding))
        assert Field((3, 2), initial="map.csv").amounts().tolist() == CLEAN


def test_a_workbook_gives_the_clean_map(folder):
    book = openpyxl.Workbook()
    for row in (["Nitrogen"], *CLEAN):
        book.active.append(row)
    book.save(folder / "map.xlsx")
    assert Field((3, 2), initial="map.xlsx").amounts().tolist() == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,5", "map.csv:2:1: error: this row has 2 values, but the grid has 3 cells along x"),
        ("1,2,3,4\n5,6,7,8", "map.csv:1:1: error: this row has 4 values"),
        ("1,,3\n4,5,6", "map.csv:1:3: error: value 2 of this row is missing"),
        ("a,b,c\n1,NA,3\n4,5,6", "map.csv:2:3: error: 'NA' is not a number"),
        ("1,2,3\n4,nan,1_0", "map.csv:2:3: error: 'nan' is not a number"),
        ("1,2,3\n4,5,-9999", "map.csv:2:5: error: '-9999' is not from 0"),
        ("1,2,3\n4,5,1e999", "'1e999' is not from 0"),
        ("0,1,2\n1,2,3\n4,5,6", "map.csv:1:1: error: the map has 3 rows of numbers, but the grid has 2 cells along z"),
        ("1,x,2\n1,2,3\n4,5,6", "the map has 3 rows of numbers"),
        ("a,1,2,3\nb,4,5,6\nc,7,8,9", "the map has 3 rows of numbers"),
        ("a,b,c\n1,2,3", "the map has 1 row of numbers"),
        ("", "the map has 0 rows of numbers"),
        ("1;1,234;3\n4;5;6", "map.csv:1:3: error: '1,234' may mean 1.234 or 1234"),
        ("1;2;3\n4;12.500;6", "'12.500' may mean 12.500 or 12500"),
        ("1;2,5;3,5\n4;1.234;6", "map.csv:2:3: error: the map has numbers with commas and numbers with points"),
        ('1,2,3\n4,"1,234.5",6', "'1,234.5' is not a number"),
    ],
)
def test_a_faulty_or_ambiguous_csv_is_reported_at_load_with_its_line(folder, text, message):
    (folder / "map.csv").write_text(text)
    assert message in refusal('initial = "map.csv"')


def test_columns_run_along_x_and_rows_along_z_in_every_kind_of_map(folder):
    values = np.array([[0, 51, 102], [153, 204, 255]], np.uint8)
    np.savetxt("map.csv", values, delimiter=",")
    np.save("map.npy", values)
    Image.fromarray(values).save("map.png")
    Image.fromarray(values.astype(np.uint16) * 257).save("deep.png")
    Image.fromarray(values.astype(np.float32)).save("map.tif")
    for given in ('"map.csv"', '"map.npy"', '("map.png", 255)', '("deep.png", 255)', '"map.tif"'):
        line = f"environment soil: field(cells = (3, 2), initial = {given})"
        run = lsys.parse(f"{line}\naxiom: @M(2.5,0,0.5)?E(0,0)@M(0.5,0,1.5)?E(0,0)").start().step()
        assert run.string.records("?E")["p1"].tolist() == [102, 153]
        assert run.environments["soil"].amounts() == pytest.approx(values)


def test_a_flat_map_fills_every_layer_of_a_grid_in_space():
    np.save("map.npy", CLEAN)
    assert soil('initial = "map.npy"', (3, 4, 2)).amounts().tolist() == [CLEAN] * 4


def test_terrain_gives_each_type_its_own_production_and_cap(folder):
    (folder / "land.csv").write_text("0,1,2\n2,2,0")
    Image.fromarray(np.array([[0, 0, 250], [9, 128, 0], [128] * 3], np.uint8)[[[0, 1, 2], [2, 2, 0]]]).save("land.png")
    rest = 'quantities = ("water", "salt"), production = ((9, 2, 1), 3), cap = ("none", (0, 2, 5))'
    for terrain in ('"land.csv"', '"land.png", legend = ("blue", "green", "#808080")'):
        server = loaded(f"terrain = {terrain}, {rest}").start().step().environments["soil"]
        assert server.amounts("water").tolist() == [[9, 2, 1], [1, 1, 9]]
        assert server.amounts("salt").tolist() == [[0, 2, 3], [3, 3, 0]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ('initial = "turned.npy"', "turned.npy: error: the array has shape (3, 2), but the grid's (z, x) is (2, 3)"),
        ('initial = "objects.npy"', "objects.npy: error: this is not a whole array of numbers"),
        ('initial = "cut.npy"', "cut.npy: error: this is not a whole array of numbers"),
        ('initial = "gaps.npy"', "gaps.npy: error: nan at [0, 0] is not from 0"),
        ('initial = "large.png"', "large.png: error: the image is 30 pixels wide and 20 high, but the grid has 3"),
        ('initial = "cut.png"', "cut.png: error: this image is damaged"),
        ('initial = "clear.png"', "clear pixels"),
        ('initial = "book.xls"', "save it as CSV"),
        ('initial = "absent.csv"', "there is no such file"),
        ('initial = "../map.csv"', "outside the model's folder"),
        ('terrain = "clear.png"', "needs the colour of each type"),
        ('terrain = "land.npy", cap = (1, 2)', "`cap`: it has 2 values, but the types of terrain run from 0 to 5"),
        ('terrain = "half.npy"', "types are whole numbers from 0, but one is 0.5"),
    ],
)
def test_a_faulty_array_or_image_is_reported_at_load(folder, options, message):
    arrays = {"turned": np.ones((3, 2)), "objects": np.full((2, 3), None), "land": np.arange(6).reshape(2, 3)}
    for name, values in {**arrays, "gaps": np.full((2, 3), np.nan), "half": np.full((2, 3), 0.5)}.items():
        np.save(name, values)
    Image.new("L", (30, 20)).save("large.png")
    Image.new("RGBA", (3, 2)).save("clear.png")
    (folder / "cut.npy").write_bytes((folder / "land.npy").read_bytes()[:-8])
    (folder / "cut.png").write_bytes((folder / "clear.png").read_bytes()[:43])
    assert message in refusal(options)
