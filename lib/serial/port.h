/* A serial port, opened for one program alone. Ptys, which libserialport refuses, work too. */
#pragma once

#include <sys/types.h>

#include "base/error.h"

struct sp_port;

struct port {
    int fd; /* non-blocking; -1 while closed */
    dev_t number;
    struct sp_port *serial; /* NULL for a pty */
};

/* 8N1 without flow control. The error says what to try. */
bool port_open(struct port *port, const char *path, int baud, struct error *error);
void port_close(struct port *port);

/* Also drops what has come in so far. */
bool port_set_baud(const struct port *port, int baud);
void port_set_dtr(const struct port *port, bool asserted);

/* Sets DTR so that it stays when the port is closed. */
void port_leave_dtr(const struct port *port, bool asserted);

/* Returns how many bytes the port took at once, or -1 if it is gone. */
int port_write(const struct port *port, const void *bytes, int size);

/* Returns how many bytes were waiting, or -1 if the port is gone. `hung_up` is what poll() said. */
int port_read(const struct port *port, void *bytes, int capacity, bool hung_up);

/* Lists the USB serial ports, each by its most stable path. The list ends in NULL. The caller frees
 * the names and the list. */
char **list_usb_ports(void);

/* Whether the path still leads to the device that is open. */
bool port_is_at(const struct port *port, const char *path);

/* Whether the port is a USB CDC device, on which the baud rate has no effect. */
bool port_is_native_usb(const struct port *port);

/* Replaces the problem, and returns true, if the device is also the system's console. */
bool explain_console(dev_t number, struct error *problem);
