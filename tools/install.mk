# `make install` and `make deb`, each also for the bridge to ROS 2.

PREFIX ?= /usr/local
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),,$(PREFIX))/etc
LIBDIR ?= $(PREFIX)/lib
UNITDIR ?= $(PREFIX)/lib/systemd/system
PYTHONDIR ?= $(PREFIX)/lib/$(if $(filter /usr,$(PREFIX)),python3/dist-packages,$(PYTHON_FOLDER))
PYTHON_FOLDER = $(shell python3 -c 'import sys; print("python%d.%d" % sys.version_info[:2])' 2>/dev/null || \
	echo python3)/$(if $(filter /usr/local,$(PREFIX)),dist,site)-packages
VERSION = $(shell sed -n 's/^\#define RECKON_VERSION "\(.*\)"/\1/p' lib/base/base.h)
SHARE = $(DESTDIR)$(PREFIX)/share
DOC = $(SHARE)/doc/reckon

FILL_IN = sed 's|@PREFIX@|$(PREFIX)|g; s|@LIBDIR@|$(LIBDIR)|g; s|@VERSION@|$(VERSION)|g'
PLACE_UNIT = sed $(if $(filter-out /etc,$(SYSCONFDIR)),-e 's|bin/reckond$$|& --config $(SYSCONFDIR)/reckon/reckond.yaml|') \
	-e 's|/usr/bin/|$(PREFIX)/bin/|'
# The manual's links lead into the source tree, whose parts are installed elsewhere.
RELINK = sed -E -e 's,\]\((\.\./)?etc/examples,](\1examples,g; s,\]\((\.\./)?etc/scenarios,](\1examples/scenarios,g' \
	-e 's,\]\(\.\./systemd/,](../examples/,g; s,\]\(\.\./firmware/,](../../../reckon/firmware/,g' \
	-e 's,\]\(\.\./lib/client/,](../../../../include/,g; s,\[([^]]*)\]\((LICENSE|(docs/)?man/[^)]*)\),\1,g'

.PHONY: install install-ros2 deb deb-ros2

install: all
	install -D -t $(DESTDIR)$(PREFIX)/bin $(PROGRAMS)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include lib/client/reckon.h
	install -D -m 644 -t $(DESTDIR)$(LIBDIR) $(BUILD)/libreckon.a
	install -D -m 644 -t $(DESTDIR)$(PYTHONDIR)/reckon lib/python/reckon/*.py lib/python/reckon/py.typed
	install -d $(DESTDIR)$(LIBDIR)/pkgconfig $(DESTDIR)$(UNITDIR) $(DESTDIR)$(SYSCONFDIR)/reckon
	$(FILL_IN) lib/client/reckon.pc.in >$(DESTDIR)$(LIBDIR)/pkgconfig/reckon.pc
	for unit in reckond.service reckond.socket reckon-wait.service; do \
		$(PLACE_UNIT) systemd/$$unit >$(DESTDIR)$(UNITDIR)/$$unit; done
	install -D -m 644 systemd/reckon.sysusers $(DESTDIR)$(PREFIX)/lib/sysusers.d/reckon.conf
	test -e $(DESTDIR)$(SYSCONFDIR)/reckon/reckond.yaml || \
		install -m 644 etc/reckond.yaml $(DESTDIR)$(SYSCONFDIR)/reckon
	install -D -m 644 -t $(SHARE)/man/man1 docs/man/*.1
	install -D -m 644 -t $(SHARE)/man/man8 docs/man/reckond.8
	install -D -m 644 -t $(SHARE)/bash-completion/completions etc/completion/reckonctl
	ln -sf reckonctl $(SHARE)/bash-completion/completions/reckond
	ln -sf reckonctl $(SHARE)/bash-completion/completions/reckon-lab
	install -D -m 644 -t $(DOC)/docs/images docs/images/*
	for page in README.md docs/*.md; do $(RELINK) $$page >$(DOC)/$$page; done
	install -D -m 644 -t $(DOC)/examples etc/examples/*.* systemd/*.rules
	install -D -m 644 -t $(DOC)/examples/scenarios etc/scenarios/*
	for file in $$(find firmware -type f); do install -D -m 644 $$file $(SHARE)/reckon/$$file; done

install-ros2: $(BUILD)/reckon-ros2
	install -D -t $(DESTDIR)$(PREFIX)/bin $<
	install -D -m 644 -t $(SHARE)/man/man8 docs/man/reckon-ros2.8
	install -d $(DESTDIR)$(UNITDIR)
	$(PLACE_UNIT) systemd/reckon-ros2.service >$(DESTDIR)$(UNITDIR)/reckon-ros2.service

# From a copy, since dpkg-buildpackage writes beside the source.
deb deb-ros2:
	@tools/install-packages build deb $(if $(filter deb-ros2,$@),ros2)
	rm -rf $(BUILD)/deb && mkdir -p $(BUILD)/deb/reckon
	cp -r Makefile README.md LICENSE cli daemon debian docs etc firmware lib systemd tools $(BUILD)/deb/reckon
	cd $(BUILD)/deb/reckon && env -u MAKEFLAGS -u MAKELEVEL -u BUILD dpkg-buildpackage -b -us -uc \
		$(if $(filter deb-ros2,$@),-Ppkg.reckon.ros2) >../build.txt 2>&1 || { tail -n 8 ../build.txt; exit 1; }
	@echo "Install it with: sudo apt install" $$(realpath $(BUILD)/deb/reckon_*.deb $(if $(filter deb-ros2,$@),$(BUILD)/deb/reckon-ros2_*.deb))
