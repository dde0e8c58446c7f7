"""An isolated Mininet lab for Espalier: real switches, real hosts, and numbered packets between them."""

from . import oldest_python  # noqa: F401
from .attaching import attach
from .capture import Capture
from .controller import Espalier, Metrics
from .download import Download
from .errors import LabError
from .etcd import Etcd
from .frr import PimRouter
from .head_end import HeadEnd
from .home_gateway import HomeGateway
from .isolation import isolate
from .lab import Lab
from .reception import Reception
from .routers import Router
from .senders import Sender, Stream
from .tables import Flow, Group, Meter, Tables
from .topologies import Chains, FromFile, Ring
from .video import VideoSender, VideoViewer
from .viewers import Viewer
from .waiting import wait_until

__all__ = [
    "Capture", "Chains", "Download", "Espalier", "Etcd", "Flow", "FromFile", "Group", "HeadEnd", "HomeGateway", "Lab",
    "LabError", "Meter", "Metrics", "PimRouter", "Reception", "Ring", "Router", "Sender", "Stream", "Tables",
    "VideoSender", "VideoViewer", "Viewer", "attach", "isolate", "wait_until",
]
