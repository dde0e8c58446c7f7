"""The set-up of the fault tests and of their benchmark: one metered stream, on a network with a second route."""

from checks import NEWS, SPORT, two_routes

PPS = 1000
SIZE = 500
CONFIG = {"channels": [{"group": NEWS, "rate": "4Mbps"}, {"group": SPORT, "rate": "1Mbps"}]}


def network():
    return two_routes(bw=20)


def start_watching(lab):
    """h2 watches NEWS, at a packet a millisecond. SPORT is also being sent, for whoever joins later."""
    lab.send("h1", NEWS, pps=PPS, size=SIZE)
    lab.send("h1", SPORT, pps=100, size=SIZE)
    viewer = lab.watch("h2", NEWS)
    viewer.wait_for(200)
    return viewer


def last_trunk(lab):
    """The link between switches over which NEWS now reaches h2's switch."""
    [link] = [link for link in lab.tree(NEWS) if link[1] == "s2"]
    return link


def wipe(lab, switch):
    for command in ("del-flows", "del-groups", "del-meters"):
        lab.tables(switch).ofctl(command)
