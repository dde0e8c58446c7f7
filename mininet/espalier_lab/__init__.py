"""An isolated Mininet lab for Espalier: real switches, real hosts, and numbered packets between them."""

from .capture import Capture
from .controller import Espalier, Metrics
from .errors import LabError
from .etcd import Etcd
from .isolation import isolate
from .lab import Lab
from .reception import Reception
from .senders import Sender, Stream
from .tables import Flow, Group, Meter, Tables
from .topologies import Chains, FromFile, Ring
from .video import VideoSender, VideoViewer
from .viewers import Viewer
from .waiting import wait_until

__all__ = [
    "Capture", "Chains", "Espalier", "Etcd", "Flow", "FromFile", "Group", "Lab", "LabError", "Meter", "Metrics",
    "Reception", "Ring", "Sender", "Stream", "Tables", "VideoSender", "VideoViewer", "Viewer", "isolate", "wait_until",
]
