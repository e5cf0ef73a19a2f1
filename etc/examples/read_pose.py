"""Prints the pose once. For every pose, send "watch" instead, and keep reading lines."""
import json
import os
import socket


def main() -> None:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(os.environ.get("RECKON_SOCKET", "/run/reckon/reckond.sock"))
        connection.sendall(b'{"cmd":"pose"}\n')
        pose = json.loads(connection.makefile().readline())
    if pose["state"] == "searching":
        print("searching")
    else:
        print(f"{pose['state']} {pose['x']:.3f} {pose['y']:.3f} {pose['theta']:.3f}")


if __name__ == "__main__":
    main()
