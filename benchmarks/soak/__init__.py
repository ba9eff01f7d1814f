"""Long runs under kills, power cuts and faults. The tests run the first two in a short form."""

RIG = """
devices.board = { driver = "mainboard", address = "socket://127.0.0.1:5501", timeout_s = 0.1 }
devices.chamber = { driver = "simserv", address = "TCPIP::127.0.0.1::2049::SOCKET", timeout_s = 0.1 }
groups.PPA = { channels = "1-24", current_ma = 75, labels = { substrate = "PPA" } }
groups.LCP = { channels = "25-48", current_ma = 75, labels = { substrate = "LCP" } }
groups.FR4 = { channels = "49-64", current_ma = 75, labels = { substrate = "FR4" } }
"""  # noqa: E501
