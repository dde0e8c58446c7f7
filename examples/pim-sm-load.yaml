# The inputs of Li, Wu, Cui, Xu and Liu, "Modeling and Improvement of PIM-SM Protocol", sections 3 and 4:
# a session of two hours on 23 routers and 34 links, with IPv6 addresses.
#
#   espalier model examples/pim-sm-load.yaml --plot load.svg
#
# received     messages at the router that gets most of that type
# code_length  lines of code that handle one message
# sent         messages on all links
# size         bytes in one message, without IP header or stream data

arrival_rate: 0.01

before:
  hello:         { received: 1056, code_length: 174, sent: 17952, size: 12 }
  bootstrap:     { received: 120,  code_length: 511, sent: 4080,  size: 100 }
  candidate_rp:  { received: 240,  code_length: 109, sent: 960,   size: 48 }
  join_prune:    { received: 720,  code_length: 925, sent: 11040, size: 92 }
  register:      { received: 3680, code_length: 260, sent: 9200,  size: 8 }
  register_stop: { received: 900,  code_length: 89,  sent: 4500,  size: 44 }

# Only what the three changes alter.
after:
  register:   { code_length: 150 }            # handled in the data plane
  join_prune: { received: 684, sent: 10344 }  # held for the periodic message
  bootstrap:  { code_length: 400, size: 76 }  # the BSR chooses the RP
