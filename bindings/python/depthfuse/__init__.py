"""KinectFusion and ICP for every GPU: depth frames in, camera poses and a coloured mesh out.

    volume = depthfuse.Volume(voxel_size=0.004)
    volume.fuse(depth, intrinsics=K, world_from_camera=T, color=rgb)
    volume.mesh().save("model.ply")

Cameras have x right, y down and z forward, with pixel centres on integers. A transform named
``a_from_b`` takes coordinates in ``b`` to coordinates in ``a``.

Bad arguments and bad files raise `ValueError`, a missing file `FileNotFoundError`, and a missing or
failing GPU `GpuError`. What is doubtful gives a `DepthfuseWarning`.
"""

from . import _native, distributed
from ._diagnosis import diagnose, diagnose_views
from ._distance import DistanceField, DistanceGrid
from ._frame import Frame
from ._job import Report, reconstruct
from ._mesh import Mesh
from ._native import GpuError
from ._photographs import Photographs
from ._reconstruction import Loop, Reconstruction, Tracking, Trajectory
from ._recording import Recording
from ._registration import Registration, align, deviation, register
from ._volume import Surface, Volume, Voxels
from ._warning import DepthfuseWarning

__all__ = [
    "DepthfuseWarning",
    "DistanceField",
    "DistanceGrid",
    "Frame",
    "GpuError",
    "Loop",
    "Mesh",
    "Photographs",
    "Reconstruction",
    "Recording",
    "Registration",
    "Report",
    "Surface",
    "Tracking",
    "Trajectory",
    "Volume",
    "Voxels",
    "align",
    "deviation",
    "diagnose",
    "diagnose_views",
    "distributed",
    "reconstruct",
    "register",
    "use_adapter",
]
__version__ = _native.VERSION


def use_adapter(choice: str | int | None = None) -> str:
    """Opens a GPU for all that is made from now on, and describes it.

    `choice` is an index from ``depthfuse doctor``, or a part of a name or backend. The best is
    used without this call. After a `GpuError` for a lost device, it gives a new one.
    """
    return _native.use_adapter(None if choice is None else str(choice))
