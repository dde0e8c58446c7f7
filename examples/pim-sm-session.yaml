# The session of Li, Wu, Cui, Xu and Liu, "Modeling and Improvement of PIM-SM Protocol", Table 3, played to the agents
# with and without each of the three changes. Each trial draws a new network of 23 routers and 34 links.
kind: pim-session
title: PIM-SM and its three changes
trials: 20
seed: 1
topology: { nodes: 23, degree: 2.96, delay: 10ms }
session:
  duration: 2h
  sources: 2
  candidate_rps: 2
  rate: 2Mbps
  packet_bytes: 1000
  extra_hello: 5min
  membership_change: 1min
  pcap: true              # the first trial's messages, as before.pcap and after.pcap
pim-sm:
  addresses: ipv6
