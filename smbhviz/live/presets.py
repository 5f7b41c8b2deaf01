"""Sources to start from."""

from smbhviz.physics.source import Source

PRESETS = {
    "The paper's binary": Source(),
    "Equal masses": Source(m1=2e6, m2=2e6),
    "Light, one year": Source(1e6, 2e5, 2, 0.95, 1, 0.7, 4.1, 2.2, 1.0, 0.3),
    "Merges after the observation": Source(3e6, 1e6, 1, 0.52, 0.5, 2.1, 0.9, 1.3, 4.0, 1.2),
    "Face-on": Source(iota=0),
    "Edge-on": Source(iota="pi/2"),
    "Weak and distant": Source(m1=2e6, m2=2e5, z=10),
}
