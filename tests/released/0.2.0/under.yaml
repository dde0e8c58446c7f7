# The file under the stores. They hold a whole copy of this entry, with another priority.
channels:
  - { name: Local, group: 239.3.3.3, rate: 2Mbps, viewers: [10.0.0.2, 10.0.0.3] }
