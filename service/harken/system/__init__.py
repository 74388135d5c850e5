"""What harken needs of the operating system: its event loop, sockets, children and clock."""
