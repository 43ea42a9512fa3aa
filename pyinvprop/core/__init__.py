"""The mathematics of Wei, He and Tong, in numpy alone and with no I/O."""
