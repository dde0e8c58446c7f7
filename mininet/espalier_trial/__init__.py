"""The IPTV trial: audiences that join, zap and leave, measured at the hosts as RFC 3918 measures a router."""
