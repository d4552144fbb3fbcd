"""A stand-in for hostapd_cli 2.10, with its prompts, and its way of holding events until the next one."""

import select
import socket
import sys

_, _, folder, _, interface, *command = sys.argv
control = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
control.bind("")
try:
    control.connect(f"{folder}/{interface}")
except OSError as error:
    sys.exit(f"Failed to connect to hostapd - wpa_ctrl_open: {error.strerror}")
if command:
    sys.exit()

typed = open(0, "rb", buffering=0)  # noqa: SIM115
print("hostapd_cli v2.10\n\nInteractive mode\n\n> ", end="", flush=True)
while True:
    if control in select.select([typed, control], [], [])[0]:
        print(control.recv(4096).decode())
        continue
    if not (line := typed.readline().decode()):
        break
    word, _, rest = line.strip().partition(" ")
    if word == "raw":
        try:
            control.send(rest.encode())
            while (reply := control.recv(4096).decode()).startswith("<"):
                print(reply)
            print(reply, end="")
        except OSError:
            print(f"'{rest}' command failed.")
    elif word:
        print(f"Unknown command '{word}'")
    print("> ", end="", flush=True)
