"""The Mininet plug-in:

    sudo mn --custom mininet/espalier.py --controller espalier --topo torus,3,3 --link tc,bw=20

`mn` runs this text without a module around it, and takes over each name that it defines.
"""

import inspect
import os
import sys

sys.dont_write_bytecode = True
sys.path.insert(0, os.path.dirname(os.path.realpath(inspect.getfile(lambda: None))))

from espalier_lab import plugin, topologies  # noqa: E402

controllers = {"espalier": plugin.EspalierController}
topos = topologies.TOPOLOGIES
validate = plugin.take_over
plugin.disarm_cleanup()
plugin.register_links()
