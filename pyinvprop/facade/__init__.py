"""The functions that `import pyinvprop` exposes. They convert and format, and hold no statistics."""
