"""The package under real systemd, udev and libserialport, in a virtual machine without a network."""
import json
import os
import re
import socket
import subprocess
import time

from support import BUILD, ROOT, Case

CACHE = BUILD / "system" / os.environ.get("RELEASE", "")
SHELL_UNIT = """[Service]
ExecStart=/bin/sh -c 'stty -echo; while read -r line; do sh -c "$$line" </dev/null 2>&1; echo "@@ $$?"; done'
Environment=SYSTEMD_COLORS=0 SYSTEMD_PAGER=
StandardInput=tty
TTYPath=/dev/ttyS1
"""
DEVICES = {"lidar": 1, "arduino": 2}


class Service(Case):
    def make_package(self):
        """For another release than this machine's, it is built in a clean root of that one."""
        if not os.environ.get("RELEASE"):
            return next((BUILD / "deb").glob("reckon_*.deb"))
        self.copy_source()
        subprocess.run([ROOT / "tools/bootstrap", "--variant=minbase", "--format=null", "--include=make",
                        "--customize-hook=copy-in reckon /root", '--customize-hook=chroot "$1" make -s -C /root/reckon deb',
                        "--customize-hook=copy-out /root/reckon/build/deb .", "/dev/null"], cwd=self.folder, check=True)
        return next((self.folder / "deb").glob("reckon_*.deb"))

    def make_disk(self):
        """A clean Debian with only what the package depends on. It is slow to make, so it is kept."""
        package = self.make_package()
        base = CACHE / "base.tar"
        if not base.exists():
            CACHE.mkdir(parents=True, exist_ok=True)
            depends = re.sub(r" \(.*?\)| ", "", self.run_program("dpkg-deb", "-f", package, "Depends").stdout.strip())
            depends = ",".join(choice.split("|")[0] for choice in depends.split(","))
            subprocess.run([ROOT / "tools/bootstrap", "--variant=minbase", "--format=tar",
                            f"--include=systemd-sysv,login,udev,dbus,procps,linux-image-amd64,{depends}",
                            f"{base}.part"], check=True)
            os.rename(f"{base}.part", base)
        self.write("overlay/shell.service", SHELL_UNIT)
        self.run_program("fakeroot", "sh", "-ec", f"""
            mkdir root && tar -xf {base} -C root --exclude='./dev/*'
            cp root/boot/vmlinuz-* kernel && cp root/boot/initrd.img-* initrd
            cp {package} root/root/reckon.deb && cp config.yaml map.yaml root/root
            cp overlay/shell.service root/etc/systemd/system
            ln -s ../shell.service root/etc/systemd/system/multi-user.target.wants
            /sbin/mkfs.ext4 -q -d root disk 2G && rm -r root""")

    def open_channel(self, name):
        channel = socket.socket(socket.AF_UNIX)
        self.addCleanup(channel.close)
        self.until(lambda: channel.connect_ex(str(self.folder / name)) == 0)
        channel.settimeout(300)
        return channel.makefile("rw", encoding="utf-8", errors="replace")

    def boot(self):
        machine = subprocess.Popen([
            "qemu-system-x86_64", "-accel", "tcg", "-m", "768", "-display", "none", "-nic", "none",
            "-kernel", "kernel", "-initrd", "initrd", "-append", "root=/dev/vda rw console=ttyS0 quiet",
            "-drive", "file=disk,format=raw,if=virtio", "-device", "qemu-xhci", "-serial", "file:console.txt",
            "-serial", "unix:shell,server=on,wait=off", "-qmp", "unix:monitor,server=on,wait=off"], cwd=self.folder)
        self.addCleanup(machine.wait)
        self.addCleanup(machine.kill)
        self.shell, self.monitor = self.open_channel("shell"), self.open_channel("monitor")
        self.control("qmp_capabilities")
        self.await_boots(1)

    def await_boots(self, count):
        self.until(lambda: (self.folder / "console.txt").read_bytes().count(b"login:") >= count, 400)

    def control(self, command, **arguments):
        print(json.dumps({"execute": command, "arguments": arguments}), file=self.monitor, flush=True)
        while "return" not in (reply := json.loads(self.monitor.readline())):
            self.assertNotIn("error", reply)

    def plug(self, name):
        """Opening the port makes the emulated adapter set this end's speed, which a pty ignores."""
        self.plugs = getattr(self, "plugs", 0) + 1
        backend = {"type": "serial", "data": {"device": os.path.realpath(self.folder / name)}}
        self.control("chardev-add", id=f"line{self.plugs}", backend=backend)
        self.control("device_add", driver="usb-serial", id=name, chardev=f"line{self.plugs}", serial=name,
                     port=str(DEVICES[name]))

    def sh(self, command, status=0):
        print(command, file=self.shell, flush=True)
        lines = []
        while "@@ " not in (line := self.shell.readline()):
            lines.append(line)
        output = "".join(lines) + line.split("@@ ")[0]
        if status is not None:
            self.assertEqual(int(line.split("@@ ")[1]), status, f"{command}\n{output}")
        return output.strip()

    def show(self, what, output):
        print(f"  {what}: {output}", flush=True)

    def await_tracking(self, what):
        began = time.monotonic()
        while (status := self.sh("reckonctl status", None)).count(": up;") < 2:
            if time.monotonic() - began > 60:
                self.fail(status + self.sh("journalctl -u reckond -n 20 --no-pager"))
        pose = json.loads(self.sh("reckonctl wait --timeout 60 --json").splitlines()[-1])
        truth = json.loads(self.read("truth.jsonl").splitlines()[-2])
        error = abs(complex(pose["x"] - truth["x"], pose["y"] - truth["y"]))
        self.show(what, f"tracking after {time.monotonic() - began:.1f} s, {1000 * error:.0f} mm from the truth")
        self.assertLess(error, 0.05)

    def main_process(self):
        return self.sh("systemctl show -P MainPID reckond")

    def test_the_service(self):
        # Slowly, since this machine's clock and the guest's differ.
        self.start_robot("hall", "knows_start: false\nroute: {speed: 0.02, turn_rate: 0.05}", 3600)
        config = re.sub(r"socket: .*\n", "", self.read("config.yaml"))
        self.write("config.yaml",
                   re.sub(r"port: (\w+)", r"port: /dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_\1-if00-port0", config))
        self.make_disk()
        self.boot()

        self.sh("dpkg -i /root/reckon.deb")
        self.assertIn("the config names no ports", self.sh("reckonctl status"))
        self.assertIn("Reckon was off", self.sh("cd /tmp && reckon-lab demo --duration 3"))
        for name in DEVICES:
            self.plug(name)
        self.until(lambda: len(self.sh("ls /dev/serial/by-id", None).split()) == 2)
        found = self.sh("reckon-lab doctor")
        self.assertRegex(found, r"(?s)SERIAL_arduino-if00-port0\s+protocol: reckon")
        self.assertRegex(found, r"(?s)SERIAL_lidar-if00-port0\s+model: ydlidar-x4 ")
        self.sh("cp /root/config.yaml /etc/reckon/reckond.yaml && cp /root/map.yaml /etc/reckon && systemctl reload reckond")
        self.await_tracking("configured and reloaded")
        self.assertIn("in use", self.sh("reckon-lab doctor", 1))
        self.sh("dpkg -i /root/reckon.deb && cmp /root/config.yaml /etc/reckon/reckond.yaml")

        self.sh("(sleep 1; reboot) >/dev/null 2>&1 &")
        self.await_boots(2)
        self.await_tracking("after a boot")
        self.sh("systemctl start reckon-wait")
        self.until(lambda: "tracking at x" in self.sh("systemctl status reckond"))
        self.assertEqual(self.sh("stat -c '%a %G' /run/reckon/reckond.sock"), "660 reckon")
        self.assertEqual(self.sh(f"ps -o user= -p {self.main_process()}"), "reckon")
        exposure = float(re.findall(r"exposure level.*?(\d\.\d)", self.sh("systemd-analyze security reckond --no-pager"))[-1])
        self.show("systemd-analyze security", exposure)
        self.assertLessEqual(exposure, 2.0)

        self.sh("echo 'bad: 1' >>/etc/reckon/reckond.yaml; systemctl reload reckond", 1)
        self.assertIn("unknown key 'bad'", self.sh("journalctl -u reckond -p err --no-pager"))
        self.sh("sed -i /^bad/d /etc/reckon/reckond.yaml && systemctl reload reckond")
        self.await_tracking("after a broken reload")

        for name in DEVICES:
            self.control("device_del", id=name)
            self.until(lambda: "is not there" in self.sh("reckonctl status"))
            self.plug(name)
            self.await_tracking(f"the {name} replugged")

        for signal in "KILL", "STOP":
            process = self.main_process()
            self.sh(f"kill -{signal} {process}")
            self.until(lambda: self.main_process() not in (process, "0"), 90)
            self.await_tracking(f"restarted after SIG{signal}")
        self.assertIn("Watchdog timeout", self.sh("journalctl -u reckond --no-pager"))

        self.sh("systemctl stop reckond.service && test -s /var/lib/reckon/pose.json")
        self.await_tracking("started by its socket")
        self.assertIn("join the group reckon", self.sh("useradd guest && runuser -u guest reckonctl pose", 1))
        self.sh("usermod -aG reckon guest && runuser -u guest reckonctl pose")
        self.sh("dpkg --purge reckon && ! pgrep reckond")
