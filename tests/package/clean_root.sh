#!/bin/sh
# Runs inside a clean Debian, with the source in /root/reckon and the first release's in /root/released.
set -eux
export DEBIAN_FRONTEND=noninteractive
printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d
chmod +x /usr/sbin/policy-rc.d

cd /root/reckon
make demo
make test
make deb
apt-get install -y -qq --no-install-recommends ./build/deb/reckon_*.deb >/dev/null
reckond --check
(cd /tmp && python3 -c 'import reckon' && reckon-lab demo --duration 3)
test -e /usr/lib/systemd/system/reckond.service
RECKON_BUILD=/usr/bin python3 -B tests/run.py live -k Guide

make deb-ros2
apt-get install -y -qq --no-install-recommends lintian ./build/deb/reckon-ros2_*.deb >/dev/null
reckon-ros2 --version
lintian --fail-on error,warning build/deb/reckon_*.changes

[ -d /root/released ] || exit 0
dpkg --purge reckon-ros2 reckon
(cd /root/released && DEB_BUILD_OPTIONS=noopt dpkg-buildpackage -b -us -uc >/dev/null 2>&1)
dpkg -i /root/reckon_1.0.0_*.deb
cp /root/released/etc/examples/workshop-map.yaml /etc/reckon
cp /root/released/etc/examples/lidar-robot.yaml /etc/reckon/reckond.yaml
dpkg -i build/deb/reckon_*.deb </dev/null
cmp /root/released/etc/examples/lidar-robot.yaml /etc/reckon/reckond.yaml
reckond --check
test -z "$(dpkg --verify reckon | grep -v reckond.yaml)"
test -e /etc/systemd/system/multi-user.target.wants/reckond.service
