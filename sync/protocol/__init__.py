"""What a device and a hub say to each other, over the network or on a USB stick."""
