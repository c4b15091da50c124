"""Each mesh format is read back by another library."""

import json
import struct
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import pyvista as pv
import trimesh
from PIL import Image

import lsys
from lsys.view import exports

from support.drawing_files import material, viewed, write_image
from support.driving import start

pytestmark = pytest.mark.usefixtures("folder")

RED, YELLOW, BLUE = (0xD7, 0x19, 0x1C), (0xF2, 0xC5, 0x11), (0x1F, 0x62, 0xC9)  # colours 2, 4 and 10
SQUARE = "{.@M(0,2).@M(2,2).@M(2,0).}"
PLANT = f"[;(2){SQUARE}][@M(-3,0,0);(10)!(0.5)F(4);(4)@O(2)]"
MESHES = [".glb", ".gltf", ".obj", ".ply"]
VTK_OBJ_LINES = pytest.mark.filterwarnings("ignore:PolyData mesh is not valid")  # VTK gives lines no material ids


def export(run, name):
    exports.write(run.scene(), run.string, Path(name))
    return Path(name)


def meshes(path):
    loaded = trimesh.load(path, process=False)
    return list(loaded.geometry.values()) if isinstance(loaded, trimesh.Scene) else [loaded]


def face_colours(mesh, suffix):
    if suffix == ".ply":
        return mesh.visual.vertex_colors[mesh.faces[:, 0], :3]
    if suffix == ".obj":
        return np.tile(mesh.visual.material.diffuse[:3], (len(mesh.faces), 1))
    linear = mesh.visual.material.baseColorFactor[:3] / 255
    return np.tile(255 * (1.055 * linear ** (1 / 2.4) - 0.055), (len(mesh.faces), 1))


def document(path):
    content = path.read_bytes()
    return json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])


@pytest.mark.parametrize("suffix", MESHES)
def test_a_mesh_has_the_scenes_triangles_bounds_and_colours(suffix):
    run = start(PLANT)
    expected, parts = run.scene().to_pyvista(), meshes(export(run, f"my plant{suffix}"))
    corners = np.vstack([part.triangles for part in parts])
    colours = np.vstack([face_colours(part, suffix) for part in parts])
    assert len(corners) == expected.n_cells
    assert sum(len(part.vertices) for part in parts) == len(np.unique(expected.regular_faces))
    assert np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))]) == pytest.approx(
        np.array([[-4, 0, -1], [2, 5, 1]]), abs=1e-6
    )
    for colour in (RED, YELLOW, BLUE):
        rows = np.abs(colours.astype(float) - colour).max(axis=1) < 5  # trimesh keeps 8 bits of a linear colour
        assert rows.sum() == (expected["rgb"] == colour).all(axis=1).sum() > 0
        if colour == RED:
            assert trimesh.triangles.area(corners[rows]).sum() == pytest.approx(4)


@pytest.mark.parametrize("suffix", MESHES)
def test_a_sphere_faces_outwards(suffix):
    (ball,) = meshes(export(start("@O(2)"), f"m{suffix}"))
    assert ball.volume == pytest.approx(4 / 3 * np.pi, rel=0.05)


@VTK_OBJ_LINES
@pytest.mark.parametrize("suffix", [".glb", ".gltf", ".obj", ".vtp"])
def test_lines_stay_lines_beside_triangles(suffix):
    mesh = pv.read(export(start(f"[F(3)-(90)F(5)]{SQUARE}"), f"m{suffix}"))
    mesh = mesh.combine() if isinstance(mesh, pv.MultiBlock) else mesh
    sizes = mesh.compute_cell_sizes()
    assert (mesh.n_cells, sizes["Length"].sum(), sizes["Area"].sum()) == pytest.approx((4, 8, 4))


def test_the_lines_of_a_ply_are_edges():
    with export(start(f"[F(3)-(90)F(5)]{SQUARE}"), "m.ply").open("rb") as file:
        read = trimesh.exchange.ply.load_ply(file)
    edges = read["metadata"]["_ply_raw"]["edge"]["data"]
    lengths = np.linalg.norm(read["vertices"][edges["vertex1"]] - read["vertices"][edges["vertex2"]], axis=1)
    assert (sorted(lengths), len(read["faces"])) == ([3, 5], 2)


@pytest.mark.parametrize("suffix", [".glb", ".gltf", ".obj"])
def test_a_texture_is_upright(suffix):
    write_image("t.png", np.repeat(np.repeat([[RED, YELLOW], [BLUE, BLUE]], 8, axis=0), 8, axis=1))
    parts = meshes(export(viewed(f"[f(-9)@O]@Tx(1){SQUARE}", "texture: F: t.png E: d"), f"m{suffix}"))
    (square,) = [part for part in parts if len(part.faces) == 2]
    look = square.visual.material
    image = look.image if suffix == ".obj" else look.baseColorTexture
    colours = trimesh.visual.uv_to_color(0.25 + square.visual.uv / 2, image)
    found = {
        tuple(point[:2]): tuple(colour[:3]) for point, colour in zip(square.vertices.tolist(), colours, strict=True)
    }
    assert found == {(0, 2): RED, (2, 2): YELLOW, (0, 0): BLUE, (2, 0): BLUE}


def test_opacity_is_kept():
    Path("m.mat").write_bytes(material(1, (200, 0, 0), transparency=102))
    run = viewed(f";(1){SQUARE}", "", palette="m.mat")
    look = meshes(export(run, "m.glb"))[0].visual.material
    assert (look.baseColorFactor[3], look.alphaMode) == (153, "BLEND")
    assert set(meshes(export(run, "m.ply"))[0].visual.vertex_colors[:, 3]) == {153}
    assert float(meshes(export(run, "m.obj"))[0].visual.material.kwargs["d"][0]) == pytest.approx(0.6)
    assert set(pv.read(export(run, "m.vtp"))["opacity"]) == {153}


def test_the_holes_of_a_texture_are_cut_out_in_gltf():
    write_image("t.png", [[[*RED, 255], [*RED, 0]]])
    path = export(viewed(f"@Tx(1){SQUARE}", "texture: F: t.png"), "m.glb")
    assert document(path)["materials"][0]["alphaMode"] == "MASK"
    image = meshes(path)[0].visual.material.baseColorTexture
    assert np.array(image)[0, :, 3].tolist() == [255, 0]


def test_only_a_texture_with_clear_pixels_has_an_opacity_map_in_obj():
    write_image("holed.png", [[[*RED, 255], [*RED, 0]]])
    write_image("solid.png", [[[*RED, 255]]])
    export(viewed(f"[@Tx(1){SQUARE}]@Tx(2){SQUARE}", "texture: F: holed.png\ntexture: F: solid.png"), "m.obj")
    maps = [line for line in Path("m.mtl").read_text().splitlines() if line.startswith("map_")]
    assert maps == ["map_Kd m-texture-1.png", "map_d m-texture-1-opacity.png", "map_Kd m-texture-2.png"]
    assert np.array(Image.open("m-texture-1-opacity.png")).tolist() == [[[255] * 4, [0] * 4]]


def test_a_vtp_is_the_scenes_mesh_with_each_modules_fields():
    lines = ["module Leaf(area, age), Bud(size)", "homomorphism", f"Leaf(a, _) --> [{SQUARE}]", "Bud(s) --> @O(s)"]
    run = start("F Leaf(0.5, 3) Bud(2) Leaf(7, 4)", *lines)
    mesh, expected = pv.read(export(run, "m.vtp")), run.scene().to_pyvista()
    for name in ("points", "faces", "lines"):
        assert np.array_equal(getattr(mesh, name), getattr(expected, name))
    assert np.array_equal(mesh["rgb"], expected["rgb"])
    names = mesh.field_data["module_names"][mesh["module"]]
    assert [names[mesh["owner"] == owner][0] for owner in range(4)] == ["F", "Leaf", "Bud", "Leaf"]
    assert mesh["Leaf.area"][names == "Leaf"].tolist() == [0.5, 0.5, 7, 7]
    assert set(mesh["Bud.size"][names == "Bud"]) == {2}
    assert np.isnan(mesh["Leaf.age"][names != "Leaf"]).all()


def test_a_vtp_of_many_compressed_blocks_reads_back():
    run = start("A", "A --> AA", "homomorphism", "A --> F").step(17)  # the offsets fill their blocks exactly
    mesh = pv.read(export(run, "m.vtp"))
    assert (mesh.n_lines, mesh.bounds[3], mesh["owner"][-1]) == (2**17, 2**17, 2**17 - 1)


def test_names_and_labels_stay_text_in_a_vtp():
    path = export(start('&(4)@L("</Array> & <b>")', "homomorphism", "&(x) --> F(x)"), "m.vtp")
    mesh = pv.read(path)
    assert (mesh["&.p0"].tolist(), mesh.field_data["label_text"].tolist()) == ([4], ["</Array> & <b>"])
    assert ElementTree.parse(path).getroot().tag == "VTKFile"


def test_a_files_name_adds_no_statement_to_an_obj(folder):
    path = export(start(SQUARE), "-a #b.obj")
    assert path.read_text().splitlines()[0] == "mtllib _a__b.mtl"
    assert (folder / "_a__b.mtl").exists()


def frames(run, steps):
    for step in range(steps + 1):
        yield step, run.step(min(step, 1)).scene(), run.string


def test_a_series_has_a_mesh_for_each_step_even_an_empty_one():
    exports.write_series(frames(start("A", "A --> F(2)A"), 3), Path("it's & so.pvd"))
    reader, found = pv.get_reader("it's & so.pvd"), {}
    for time in reader.time_values:
        reader.set_active_time_value(time)
        mesh = reader.read()[0]
        found[time] = (mesh.n_cells, mesh.points[:, 1].max(initial=0))
    assert found == {0: (0, 0), 1: (1, 2), 2: (2, 4), 3: (3, 6)}


def test_a_series_that_fails_leaves_the_last_one_as_it_was(folder):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}

    exports.write_series(frames(start("F", "F --> FF"), 1), Path("m.pvd"))
    before = contents()
    with pytest.raises(lsys.ModelError, match="zero"):
        exports.write_series(frames(start("F(2)", "F(x) --> F(x - 1 + 0 / x)", strict=True), 4), Path("m.pvd"))
    assert contents() == before


@pytest.mark.parametrize("suffix", exports.SUFFIXES)
def test_a_failure_gives_its_cause_and_leaves_no_file(suffix, folder):
    with pytest.raises(lsys.Error, match="draws no shape"):
        export(start("A"), f"m{suffix}")
    with pytest.raises(lsys.Error, match=rf"m\{suffix}: error: cannot write this file: no such file or directory"):
        export(start("F"), f"missing/m{suffix}")
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("suffix", exports.SUFFIXES)
def test_a_folder_in_the_way_is_reported_before_any_file_is_written(suffix, folder):
    (folder / f"m{suffix}").mkdir()
    with pytest.raises(lsys.Error, match="is a folder"):
        export(start("F"), f"m{suffix}")
    assert len(list(folder.iterdir())) == 1


def test_a_suffix_may_be_in_capitals_and_an_unknown_one_is_refused():
    assert len(meshes(export(start(SQUARE), "M.GLB"))[0].faces) == 2
    with pytest.raises(lsys.Error, match=r"must end in one of \.glb"):
        export(start("F"), "m.stl")


def test_coordinates_beyond_32_bits_are_refused():
    with pytest.raises(lsys.Error, match="32-bit"):
        export(start("F(3e38)F(3e38)"), "m.ply")


@VTK_OBJ_LINES
@pytest.mark.filterwarnings("ignore::lsys.ModelWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("suffix", exports.SUFFIXES)
def test_shapes_at_no_finite_place_are_left_out(suffix):
    run = start("A(1e30)", "homomorphism", f'A(x) --> [{SQUARE}][f(x * x)F@O@L("far away"){{.f.+f.}}]F')
    path = export(run, f"m{suffix}")
    if suffix in (".ply", ".vtp", ".obj"):
        assert pv.read(path).bounds == pytest.approx((0, 2, 0, 2, 0, 0))
    assert b"far away" not in path.read_bytes()
