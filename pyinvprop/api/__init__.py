"""What `import pyinvprop` exposes. It converts and formats, and holds no statistics."""
