"""Loops, pieces and finished meshes."""

import numpy as np
import pytest
import trimesh
from scene import K, distances, pose, render, write_recording

import depthfuse


def color_error(path, world_from_file):
    mesh = trimesh.load(path, force="mesh", process=False).apply_transform(world_from_file)
    points, faces = trimesh.sample.sample_surface(mesh, 2000, seed=1)
    weights = trimesh.triangles.points_to_barycentric(mesh.triangles[faces], points)[..., None]
    material = mesh.visual.material
    image = getattr(material, "baseColorTexture", None) or material.image
    colors = trimesh.visual.uv_to_interpolated_color(
        (weights * mesh.visual.uv[mesh.faces[faces]]).sum(1), image
    )
    assert np.median(np.abs(distances(points))) < 0.003
    return np.median(np.abs(colors[:, :3] - (128 + 100 * np.sin(9 * points))))


def test_a_lap_closes_and_its_keyframes_texture_files_that_others_read(tmp_path):
    scan = depthfuse.Reconstruction(K, voxel_size=0.02)
    for step in range(66):
        scan.push(*render(pose(step, 6)), world_from_camera=None if step else pose(0))
    scan.finish()
    assert scan.loops[0].times[1] > 40 and scan.loops[0].correction_m < 0.05 and not scan.other_pieces()
    mesh = scan.mesh().finish(triangles=3000, texture=scan.photographs)
    assert len(mesh.triangles) <= 3000 and mesh.texture_coordinates.shape == (len(mesh.triangles), 3, 2)
    assert np.allclose(mesh.glb_from_world[1, :3], (0, -1, 0), atol=0.01)
    for name, world_from_file in [("a.glb", np.linalg.inv(mesh.glb_from_world)), ("a.obj", np.eye(4))]:
        mesh.save(tmp_path / name)
        assert color_error(tmp_path / name, world_from_file) < 4


def test_posed_views_give_a_closed_and_textured_mesh(tmp_path):
    volume, photographs = depthfuse.Volume(0.02), depthfuse.Photographs()
    for step in range(8):
        depth, color = render(pose(step, 45))
        volume.fuse(depth, K, world_from_camera=pose(step, 45), color=color)
        photographs.add(depth, K, world_from_camera=pose(step, 45), color=color)
    mesh = volume.mesh().finish(triangles=2000, fill_holes=True, texture=photographs)
    assert mesh.to_trimesh().is_watertight and mesh.invented_area > 0 and len(photographs) == 8
    assert mesh.enclosed_volume() == pytest.approx(abs(mesh.to_trimesh().volume), rel=1e-3)
    with pytest.raises(TypeError, match="Photographs"):
        mesh.finish(texture=True)
    with pytest.raises(ValueError, match="no photographs"):
        mesh.finish(texture=depthfuse.Photographs())


def test_the_job_takes_the_same_options(tmp_path, capsys):
    folder = write_recording(tmp_path / "recording", [pose(step) for step in range(4)])
    options = {"voxel_size": 0.02, "texture": "obj", "triangles": 500, "loop_closure": False}
    report = depthfuse.reconstruct(folder, out=tmp_path / "out", progress=True, **options)
    assert report["triangles"] <= 500 and (tmp_path / "out/mesh.mtl").exists()
    assert "finishing the mesh, 100%" in capsys.readouterr().err
