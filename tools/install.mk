# `make install` and `make deb`.

PREFIX ?= /usr/local
SYSCONFDIR ?= /etc
LIBDIR ?= $(PREFIX)/lib
UNITDIR ?= $(PREFIX)/lib/systemd/system
VERSION = $(shell sed -n 's/^\#define RECKON_VERSION "\(.*\)"/\1/p' lib/base/base.h)
FILL_IN = sed 's|@PREFIX@|$(PREFIX)|g; s|@LIBDIR@|$(LIBDIR)|g; s|@VERSION@|$(VERSION)|g'
SHARE = $(DESTDIR)$(PREFIX)/share

.PHONY: install deb

install: all
	install -D -t $(DESTDIR)$(PREFIX)/bin $(PROGRAMS)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include lib/client/reckon.h
	install -D -m 644 -t $(DESTDIR)$(LIBDIR) $(BUILD)/libreckon.a
	install -d $(DESTDIR)$(LIBDIR)/pkgconfig $(DESTDIR)$(UNITDIR) $(DESTDIR)$(SYSCONFDIR)/reckon
	$(FILL_IN) lib/client/reckon.pc.in >$(DESTDIR)$(LIBDIR)/pkgconfig/reckon.pc
	for unit in systemd/*.service systemd/*.socket; do \
		sed 's|/usr/bin/|$(PREFIX)/bin/|' $$unit >$(DESTDIR)$(UNITDIR)/$${unit##*/}; done
	install -D -m 644 systemd/reckon.sysusers $(DESTDIR)$(PREFIX)/lib/sysusers.d/reckon.conf
	test -e $(DESTDIR)$(SYSCONFDIR)/reckon/reckond.yaml || \
		install -m 644 etc/reckond.yaml $(DESTDIR)$(SYSCONFDIR)/reckon
	install -D -m 644 -t $(SHARE)/man/man1 docs/man/*.1
	install -D -m 644 -t $(SHARE)/man/man8 docs/man/*.8
	install -D -m 644 -t $(SHARE)/bash-completion/completions etc/completion/reckonctl
	ln -sf reckonctl $(SHARE)/bash-completion/completions/reckond
	ln -sf reckonctl $(SHARE)/bash-completion/completions/reckon-lab
	install -D -m 644 -t $(SHARE)/doc/reckon README.md
	install -D -m 644 -t $(SHARE)/doc/reckon/docs docs/*.md
	install -D -m 644 -t $(SHARE)/doc/reckon/docs/images docs/images/*
	install -D -m 644 -t $(SHARE)/doc/reckon/examples etc/examples/* systemd/*.rules
	install -D -m 644 -t $(SHARE)/doc/reckon/examples/scenarios etc/scenarios/*
	for file in $$(find firmware -type f); do install -D -m 644 $$file $(SHARE)/reckon/$$file; done

# From a copy, since dpkg-buildpackage writes beside the source.
deb:
	@tools/install-packages build deb
	rm -rf $(BUILD)/deb && mkdir -p $(BUILD)/deb/reckon
	cp -r Makefile README.md LICENSE cli daemon debian docs etc firmware lib systemd tools $(BUILD)/deb/reckon
	cd $(BUILD)/deb/reckon && env -u MAKEFLAGS -u MAKELEVEL -u BUILD dpkg-buildpackage -b -us -uc >../build.txt 2>&1 || \
		{ tail -n 8 ../build.txt; exit 1; }
	lintian --fail-on error,warning $(BUILD)/deb/reckon_*.changes
	@echo "Install it with: sudo apt install $$(realpath $(BUILD)/deb/reckon_*.deb)"
